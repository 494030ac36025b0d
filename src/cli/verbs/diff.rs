//! `diff`.

use std::path::PathBuf;

use serde_json::json;

use super::fields;
use super::tables::{Aim, Fitted, TableFlags};
use crate::base::error::{Error, Result};
use crate::cli::{Action, Context, Globals, Out, warn_unused, with_setup};
use crate::device::Target;
use crate::import::{Image, Input, parts};
use crate::register::dump::{Difference, Dump};

#[derive(clap::Args)]
pub struct Args {
    /// A dump, or for an I2C chip any file that `decode` reads; - reads standard input
    file: PathBuf,
    /// The file to compare it with [default: the device]
    #[arg(value_name = "FILE")]
    pub other: Option<PathBuf>,
    /// Say which fields differ
    #[arg(long)]
    fields: bool,
    #[command(flatten)]
    table: TableFlags,
    /// As --section, for the second file, which may be the same one
    #[arg(long, value_name = "NAME[,NAME]", requires = "other")]
    other_section: Vec<String>,
}

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let left = self.table.open(&self.file)?;
        let right = self
            .other
            .as_deref()
            .map(|path| self.table.open(path))
            .transpose()?;
        let inputs: Vec<&Input> = [&left].into_iter().chain(&right).collect();
        self.table.warn_of_unused(&inputs);
        if !self.table.section.is_empty() && !inputs.iter().any(|input| input.has_sections()) {
            warn_unused("--section", "no file here has sections");
        }
        let Some(right) = right else {
            return self.with_chip(left, target, context);
        };
        let differences = match (left.dump(), right.dump()) {
            (Some(left), Some(right)) if self.other_section.is_empty() => {
                let map = &context.device(target)?.map;
                let (left, right) = (Dump::parse(left, map)?, Dump::parse(right, map)?);
                [&left, &right]
                    .iter()
                    .for_each(|dump| dump.warn_of_uncompared(false));
                left.against(&right, map)
            }
            _ => self.of_files(left, right, target, context)?,
        };
        Ok(Box::new(move |_, out| self.report(out, &differences)))
    }

    /// `--section` is for whichever file has sections.
    fn fit(
        &self,
        input: Input,
        own: &[String],
        target: Target,
        context: &Context,
    ) -> Result<Fitted> {
        let (mut flags, is_dump) = (self.table.clone(), input.dump().is_some());
        if !own.is_empty() || !input.has_sections() {
            flags.section = own.to_vec();
        }
        let mut fitted = flags.fit(input, target, context, Aim::Compare)?;
        fitted.steps.is_state |= is_dump;
        Ok(fitted)
    }

    fn of_files(
        &self,
        left: Input,
        right: Input,
        target: Target,
        context: &Context,
    ) -> Result<Vec<Difference>> {
        let mut left = self.fit(left, &[], target, context)?;
        // The first may give the widths that the second lacks, but each has its own address.
        let widths = Globals {
            sensor: left.context.globals.sensor.clone(),
            ..Globals::default()
        };
        let mut right = self.fit(
            right,
            &self.other_section,
            target,
            &context.overridden(widths)?,
        )?;
        if left.context.setup.config.description != right.context.setup.config.description {
            refuse!(
                "{} and {} are for chips of different widths",
                left.steps.name,
                right.steps.name
            );
        }
        let differences =
            Image::after(&mut left.steps)?.against(&Image::after(&mut right.steps)?)?;
        let are_sent = !left.steps.is_state && !right.steps.is_state;
        if are_sent
            && differences.is_empty()
            && parts::digest(&mut left.steps).ok() != parts::digest(&mut right.steps).ok()
        {
            tracing::warn!(
                "both leave the same state, but by other orders, repeats, commands or waits, which `decode --writes` shows"
            );
        }
        Ok(differences)
    }

    fn with_chip(self, input: Input, target: Target, context: &Context) -> Result<Action> {
        let (dump, context) = match input.dump() {
            Some(text) => (
                Dump::parse(text, &context.device(target)?.map)?,
                context.clone(),
            ),
            None => {
                let Fitted {
                    mut steps, context, ..
                } = self.fit(input, &[], target, context)?;
                let entries = Image::after(&mut steps)?.entries()?;
                (
                    Dump::of_state(&steps.name, entries, steps.is_state),
                    context,
                )
            }
        };
        dump.warn_of_uncompared(true);
        context.setup.require(target)?;
        Ok(with_setup(
            context.setup,
            Box::new(move |board, out| {
                self.report(out, &dump.against_chip(board.registers(target)?)?)
            }),
        ))
    }

    fn report(&self, out: &mut Out, differences: &[Difference]) -> Result<()> {
        let printed = differences
            .iter()
            .try_for_each(|each| print(out, each, self.fields));
        // A reader that has gone must not turn a difference into success.
        match differences.len() {
            0 => printed,
            1 => Err(Error::check("1 value differs")),
            count => Err(Error::check(format!("{count} values differ"))),
        }
    }
}

fn print(out: &mut Out, difference: &Difference, with_fields: bool) -> Result<()> {
    let &(ref operand, [left, right]) = difference;
    let [old, new] = [left, right].map(|side| side.map_or("absent".into(), |v| operand.show(v)));
    let mut text = format!("{}: {old} -> {new}", operand.name);
    let numbers = [left, right].map(|side| side.map(|value| operand.number(value)));
    let mut object = json!({"name": operand.name, "left": numbers[0], "right": numbers[1]});
    if with_fields {
        let changes = left
            .zip(right)
            .map(|(old, new)| fields::changes(operand, old, new));
        let (rows, objects) = changes.unwrap_or_default();
        (text, object["fields"]) = (text + &rows, objects.into());
    }
    out.item(text, || object)
}
