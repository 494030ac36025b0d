//! A value beside its meaning.

use serde_json::{Map, Value, json};

use crate::base::number;
use crate::register::{Meaning, Operand};

/// The value's name, if it has one, then the description.
pub fn explain(meaning: &Meaning, value: Option<u32>) -> String {
    let name = value.and_then(|value| meaning.name_of(value));
    let parts = [name.unwrap_or(""), &meaning.description];
    let text = parts
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(" - ");
    if meaning.guess {
        format!("{text} (a guess)").trim().to_owned()
    } else {
        text
    }
}

/// A heading for the value, then a line for each field within it.
pub fn lines(operand: &Operand, value: u32) -> Vec<String> {
    let explanation = operand
        .meaning()
        .map(|m| explain(m, Some(value)))
        .unwrap_or_default();
    let (name, shown) = (&operand.name, operand.show(value));
    let heading = match operand.register.limits {
        Some(_) => format!("{name} = {shown}  {explanation}"),
        None => format!("{name} = {shown} ({value})  {explanation}"),
    };
    let fields: Vec<_> = operand.fields_in(value).collect();
    let width = fields
        .iter()
        .map(|(field, _)| field.meaning.name.len())
        .max()
        .unwrap_or(0);
    let rows = fields.iter().map(|&(field, part)| {
        let (name, bits) = (&field.meaning.name, format!("[{}]", field.bits));
        let shown = show(part, field.bits.width());
        format!(
            "  {name:width$} {bits:7} = {shown:5}  {}",
            explain(&field.meaning, Some(part))
        )
    });
    [heading]
        .into_iter()
        .chain(rows)
        .map(|line| line.trim_end().to_owned())
        .collect()
}

fn show(part: u32, width: u8) -> String {
    if width == 1 {
        part.to_string()
    } else {
        number::hex(part, width)
    }
}

/// A line and a JSON entry for each field that differs, and for the bits of no field, if they do.
pub fn changes(operand: &Operand, left: u32, right: u32) -> (String, Map<String, Value>) {
    let mut rest = (left ^ right) << operand.bits.low & operand.register.steady_bits();
    let (differing, mut rows, mut objects) = (rest, String::new(), Map::new());
    let mut add = |name: &str, bits: &str, [old, new]: [u32; 2], show: &dyn Fn(u32) -> String| {
        rows += &format!("\n  {name}{bits}: {} -> {}", show(old), show(new));
        objects.insert(name.into(), json!({"left": old, "right": new}));
    };
    for ((field, old), (_, new)) in operand.fields_in(left).zip(operand.fields_in(right)) {
        let (meaning, bits) = (&field.meaning, field.bits);
        rest &= !bits.mask();
        if differing & bits.mask() != 0 {
            add(&meaning.name, &format!(" [{bits}]"), [old, new], &|part| {
                let name = meaning.name_of(part).map(|name| format!(" ({name})"));
                show(part, bits.width()) + &name.unwrap_or_default()
            });
        }
    }
    if rest != 0 && operand.fields_in(0).next().is_some() {
        let values = [left, right].map(|value| value & rest >> operand.bits.low);
        add("other bits", "", values, &|value| operand.show(value));
    }
    (rows, objects)
}

pub fn json(operand: &Operand, value: u32, with_fields: bool) -> Value {
    let hex = number::hex(value, operand.bits.width());
    let mut object = json!({"name": operand.name, "value": operand.number(value), "hex": hex});
    if with_fields {
        object["meaning"] = json!(operand.meaning().and_then(|meaning| meaning.name_of(value)));
        let fields = operand.fields_in(value).map(|(field, part)| {
            let Meaning { name, guess, .. } = &field.meaning;
            (
                name.clone(),
                json!({"value": part, "meaning": field.meaning.name_of(part), "guess": guess}),
            )
        });
        object["fields"] = fields.collect::<Map<_, _>>().into();
    }
    object
}
