//! `detect`.

use std::path::Path;

use serde_json::json;

use super::{Action, Context, Out};
use crate::base::error::{Cause, Error, Result};
use crate::base::visible;
use crate::board::Setup;
use crate::device::detect::Chip;
use crate::device::{BUILT_IN, Target};
use crate::job::detect::{self, Contact, Finding};
use crate::job::sweep::quoted;
use crate::linux::i2c_tree::{self, Adapter};

/// Find sensors, and print the config lines to keep
///
/// With no --bus it lists the buses and the chips that the kernel knows of, and sends nothing. With
/// --bus it also asks which sensor addresses answer, and sends nothing that a chip with an 8-bit
/// index would take for a write. With --addr too you vouch that this chip is a sensor, so all probes
/// are allowed; --force in its place vouches for the whole bus.
#[derive(clap::Args)]
pub struct Args {}

/// A bus, as `--bus` takes it.
struct Place {
    number: Option<u32>,
    word: String,
}

impl Args {
    /// Only a flag says which bus, and only one on this very line vouches for a chip. A script's
    /// `--force` or the config's address may be meant for something else.
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let (globals, own) = (context.globals.clone(), context.own.clone());
        let setup = Setup {
            force: own.force,
            ..Setup::clone(&context.setup)
        };
        if globals.bus.is_none() && (own.addr.is_some() || own.force) {
            let error = Error::input("detect sends nothing without --bus");
            return Err(error.with_hint("`sensorctl detect` alone lists the buses"));
        }
        Ok(Box::new(move |_, out| {
            let mut report = Report {
                out,
                setup: &setup,
                config: Vec::new(),
                tables: Vec::new(),
            };
            match &globals.bus {
                Some(node) => report.scan(node, own.addr),
                None => report.list(),
            }
        }))
    }
}

/// Its text is a config: all but the lines to keep are comments.
struct Report<'a> {
    out: &'a mut Out,
    setup: &'a Setup,
    config: Vec<String>,
    /// Those that `config` has.
    tables: Vec<Target>,
}

impl Report<'_> {
    fn list(&mut self) -> Result<()> {
        let adapters = self.setup.i2c_adapters()?;
        for Adapter { number, name } in &adapters {
            let (number, word) = (Some(*number), number.to_string());
            let (place, name) = (Place { number, word }, visible::line(name));
            self.out.item(format!("# bus {}: {name}", place.word), || {
                json!({"bus": number, "addr": null, "answers": null, "model": null, "candidates": [], "kernel_name": name})
            })?;
            for client in self.setup.i2c_clients(number) {
                self.add(&place, &Finding::of(client))?;
            }
        }
        self.out
            .remark("# `sensorctl detect --bus N` asks which sensor addresses answer.")?;
        self.finish()
    }

    fn scan(&mut self, node: &Path, only: Option<u8>) -> Result<()> {
        let number = i2c_tree::bus_number(node);
        let word = number.map_or_else(|| node.to_string_lossy().into(), |n| n.to_string());
        let findings = detect::scan(self.setup, self.setup.i2c_clients(number), only)?;
        let place = Place { number, word };
        let printed = (findings.iter()).try_for_each(|finding| self.add(&place, finding));
        let printed = printed.and_then(|()| self.finish());
        if findings.iter().any(Finding::may_be_sensor) {
            return printed;
        }
        let at = only
            .map(|only| format!(" at {only:#04x}"))
            .unwrap_or_default();
        Err(device_error!("no sensor answers{at} on bus {}", place.word).because(Cause::NoSensor))
    }

    fn add(&mut self, bus: &Place, finding: &Finding) -> Result<()> {
        let Finding {
            address,
            client,
            identity,
            ..
        } = finding;
        let mut candidates: Vec<_> = identity.candidates.iter().map(|chip| chip.name).collect();
        let kernels = finding
            .kernels_sensor()
            .filter(|_| identity.model.is_none());
        if let Some(name) = kernels {
            candidates.retain(|each| *each != name);
            candidates.insert(0, name);
        }
        let mut text = format!(
            "#   {address:#04x}  {}",
            visible::line(&account(finding, &candidates))
        );
        if let Some(advice) = self.advice(bus, finding) {
            text += &format!("\n#         {}", visible::line(&advice));
        }
        match identity.model {
            Some(chip) => self.keep(bus, *address, chip.name, Some(chip)),
            None => kernels
                .into_iter()
                .for_each(|name| self.keep(bus, *address, name, None)),
        }
        self.out.item(text, || {
            json!({
                "bus": bus.number,
                "addr": address,
                "answers": finding.answers(),
                "model": identity.model.map(|chip| chip.name),
                "candidates": candidates,
                "kernel_name": client.as_ref().map(|client| &client.name),
                "kernel_driver": client.as_ref().and_then(|client| client.driver.as_ref()),
            })
        })
    }

    fn advice(&self, bus: &Place, finding: &Finding) -> Option<String> {
        let (identity, address) = (&finding.identity, finding.address);
        let sim = if self.setup.sim { "--sim " } else { "" };
        let place = format!("--bus {} --addr {address:#04x}", quoted(&bus.word));
        let described = (identity.candidates.iter()).find(|chip| is_described(chip.name));
        Some(match (identity.model, described) {
            (None, _) if identity.is_unfinished => {
                format!("if you know that it is a sensor: sensorctl {sim}detect {place}")
            }
            (None, Some(chip)) => {
                format!(
                    "if it is the {0}: sensorctl {sim}{place} --sensor {0} sensor show",
                    chip.name
                )
            }
            (None, None) if identity.had_wide_index => {
                "if its index has 8 bits, the probes have written to it: cycle its power".into()
            }
            _ => return None,
        })
    }

    /// A table can come only once, so a second chip's lines are comments.
    fn keep(&mut self, bus: &Place, address: u8, name: &str, chip: Option<&Chip>) {
        let (target, model) = match (name, chip) {
            ("mt9v113", _) => (Target::Xdma, None),
            ("mt9v032" | "mt9v034", _) => (Target::Mt9v032, None),
            _ if is_described(name) => (Target::Sensor, Some(format!("\"{name}\""))),
            (_, Some(Chip { framing, .. })) => {
                let widths = format!("\"{}/{}\"", framing.index, framing.data);
                (
                    Target::Sensor,
                    Some(format!("{widths} # the {name} has no built-in description")),
                )
            }
            (_, None) => return,
        };
        let bus = bus
            .number
            .map_or_else(|| json!(bus.word), |number| json!(number));
        let lines = [format!("[{target}]")]
            .into_iter()
            .chain(model.map(|m| format!("model = {m}")));
        let lines = lines.chain([format!("bus = {bus}"), format!("addr = {address:#04x}")]);
        let mark = if self.tables.contains(&target) {
            "#"
        } else {
            ""
        };
        self.tables.push(target);
        self.config
            .push(lines.map(|line| format!("\n{mark}{line}")).collect());
    }

    fn finish(&mut self) -> Result<()> {
        (self.config.iter()).try_for_each(|table| self.out.remark(table))?;
        self.out.flush()
    }
}

fn is_described(name: &str) -> bool {
    BUILT_IN.iter().any(|(own, _)| *own == name)
}

/// All that is known of an address, in words.
fn account(finding: &Finding, candidates: &[&str]) -> String {
    let (identity, list) = (&finding.identity, candidates.join(", "));
    let contact = match finding.contact {
        Contact::Unasked => None,
        Contact::Owned => Some("left to its kernel driver".into()),
        Contact::Silent => Some("does not answer".into()),
        Contact::LikeExpander => Some(format!(
            "answers as a GPIO expander would, so it was sent nothing; candidates: {list}"
        )),
        Contact::Answers if identity.model.is_some() => {
            Some(format!("{}, by its id", candidates.join(" or ")))
        }
        Contact::Answers if list.is_empty() => Some("answers, with no id that is known".into()),
        Contact::Answers => Some(format!("answers; candidates: {list}")),
    };
    let kernel = finding.client.as_ref().map(|client| {
        let driver = match &client.driver {
            Some(driver) if client.is_suspended => {
                format!("driver {driver}, powered off while idle")
            }
            Some(driver) => format!("driver {driver}"),
            None => "no driver".into(),
        };
        format!("the kernel names it {} ({driver})", client.name)
    });
    contact
        .into_iter()
        .chain(kernel)
        .collect::<Vec<_>>()
        .join("; ")
}
