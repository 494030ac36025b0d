//! `list`.

use serde_json::{Value, json};

use super::fields::explain;
use crate::base::error::Result;
use crate::cli::{Action, Context};
use crate::device::Target;
use crate::register::{Meaning, Operand};

/// Print names, addresses, widths, access types and defaults. Only `video` needs its device for that
#[derive(clap::Args)]
pub struct Args {
    /// Only the names that match, such as 'AE_*'
    glob: Option<String>,
    /// Also list each register's fields and named values
    #[arg(long)]
    fields: bool,
}

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let device = context.device(target)?;
        let operands = device.map.matching(self.glob.as_deref().unwrap_or("*"))?;
        Ok(Box::new(move |_, out| {
            let names = operands.iter().map(|each| each.name.len());
            let width = names.max().unwrap_or(0);
            for operand in &operands {
                let register = &operand.register;
                let (meaning, location) = (&register.meaning, register.location);
                let (name, bits) = (&meaning.name, location.width);
                let address = device.map.space.show(location);
                let default = register
                    .default
                    .map_or("-".into(), |value| operand.show(value));
                let digits = register.limits.map_or(6, |_| 11);
                let (access, about) = (meaning.access, self.about(meaning));
                let row = format!(
                    "{name:width$}  {address:10} {bits:2}  {access:13} {default:digits$}  {about}"
                );
                out.item(row.trim_end(), || json(operand, &address))?;
                for field in register.fields.iter().filter(|_| self.fields) {
                    let (name, access) = (&field.meaning.name, field.meaning.access);
                    let (name, bits) = (format!("  .{name}"), format!("[{}]", field.bits));
                    let about = self.about(&field.meaning);
                    out.remark(
                        format!("{name:width$}  {bits:13}  {access:21} {about}").trim_end(),
                    )?;
                }
            }
            Ok(())
        }))
    }

    fn about(&self, meaning: &Meaning) -> String {
        let mut text = explain(meaning, None);
        if let Some(range) = meaning.range.as_ref().filter(|_| self.fields) {
            text += &format!(" {}..{}", range.start(), range.end());
        }
        for (value, name) in meaning.values.iter().filter(|_| self.fields) {
            text += &format!(" {value}={name}");
        }
        text.trim().to_owned()
    }
}

fn json(operand: &Operand, address: &str) -> Value {
    let register = &operand.register;
    let common = |meaning: &Meaning| {
        let values = meaning
            .values
            .iter()
            .map(|(value, name)| (name.clone(), json!(value)));
        json!({
            "name": meaning.name,
            "access": meaning.access.to_string(),
            "description": meaning.description,
            "guess": meaning.guess,
            "values": values.collect::<serde_json::Map<_, _>>(),
        })
    };
    let fields = register.fields.iter().map(|field| {
        let mut object = common(&field.meaning);
        object["bits"] = json!(field.bits.to_string());
        object
    });
    let mut object = common(&register.meaning);
    object["address"] = json!(address);
    object["width"] = json!(register.location.width);
    object["default"] = json!(register.default.map(|value| operand.number(value)));
    if let Some(limits) = register.limits {
        object["min"] = json!(limits.least);
        object["max"] = json!(limits.most);
        object["step"] = json!(limits.step);
    }
    object["fields"] = fields.collect();
    object
}
