//! The flags that say how to read a table or a capture, and fitting such a file to the chip.

use std::path::{Path, PathBuf};

use crate::base::error::{Cause, Error, Result};
use crate::base::names;
use crate::cli::{Context, Globals, flag, hints, warn_unused};
use crate::device::{Bus, Model, Target};
use crate::import::c::{Build, Reading, Role, Rule};
use crate::import::i2c::Channels;
use crate::import::{Input, Options, Steps, Table, Wanted, Widths};
use crate::register::ByteOrder;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Reading a table or a capture")]
pub struct TableFlags {
    /// Which table, section or function, where the file has several. More than one run in order
    #[arg(long, value_name = "NAME[,NAME]")]
    pub section: Vec<String>,
    /// Define a C macro or a shell variable, whatever the file says of it
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// Say that a C macro is not defined
    #[arg(short = 'U', long, value_name = "NAME")]
    undefine: Vec<String>,
    /// A C header to read first, or a folder in which to look for headers
    #[arg(short = 'I', long, value_name = "FILE|DIR")]
    include: Vec<PathBuf>,
    /// What C rows with this NAME, INDEX or INDEX:VALUE are: end, wait, wait-us or write
    #[arg(long, value_name = "KEY=MEANING", value_parser = flag(str::parse::<Rule>))]
    marker: Vec<Rule>,
    /// What each C column or argument holds: index, value, mask, ms, us, size, type, chip or skip
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = flag(str::parse::<Role>))]
    columns: Vec<Role>,
    /// Of wide values in C that state none: big or little [default: the description's]
    #[arg(long, value_name = "ORDER", value_parser = flag(str::parse::<ByteOrder>))]
    byte_order: Option<ByteOrder>,
    /// A waveform's clock channel [default: scl]
    #[arg(long, value_name = "CHANNEL")]
    scl: Option<String>,
    /// A waveform's data channel [default: sda]
    #[arg(long, value_name = "CHANNEL")]
    sda: Option<String>,
    /// Of the addresses in an analyser's export [default: as they show]
    #[arg(long, value_name = "7|8", value_parser = flag(|text| names::choose("count of bits", text, &[("7", 7u8), ("8", 8)])))]
    address_bits: Option<u8>,
}

/// What is to be done with a file.
#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    Show,
    /// Its writes are compared with the chip's registers.
    Compare,
    /// Its writes are sent, or become a program that sends them.
    Write,
}

/// A file's steps, and the setup under which they are for the chip.
pub struct Fitted {
    pub steps: Steps,
    pub context: Context,
    pub form: &'static str,
    pub model: Option<String>,
}

pub fn wanted(target: Target, context: &Context) -> Result<Wanted> {
    let (setup, is_i2c) = (&context.setup, target.bus() == Bus::I2c);
    let device = setup
        .devices
        .has(target)
        .then(|| context.device(target))
        .transpose()?;
    let node = setup.node(target).and_then(Path::to_str);
    Ok(Wanted {
        given: setup
            .config
            .i2c
            .get(target as usize)
            .and_then(|chip| chip.address)
            .filter(|_| is_i2c),
        usual: device
            .map(|device| device.framing.addresses.clone())
            .unwrap_or_default(),
        bus: node.and_then(|node| node.strip_prefix("/dev/i2c-")?.parse().ok()),
    })
}

impl TableFlags {
    pub fn open(&self, path: &Path) -> Result<Input> {
        let (scl, sda) = (self.scl.clone(), self.sda.clone());
        Input::open(path, &Channels { scl, sda })
    }

    /// Warns of each flag that none of the files has a use for.
    pub fn warn_of_unused(&self, inputs: &[&Input]) {
        let check = |flag, is_given: bool, suits: fn(&Input) -> bool, form: &str| {
            if is_given && !inputs.iter().any(|input| suits(input)) {
                warn_unused(flag, &format!("it is for {form}"));
            }
        };
        check(
            "--define",
            !self.define.is_empty(),
            |input| input.is_c() || input.is_script(),
            "C source and scripts",
        );
        for (flag, count) in [
            ("--undefine", self.undefine.len()),
            ("--include", self.include.len()),
            ("--marker", self.marker.len()),
            ("--columns", self.columns.len()),
            ("--byte-order", self.byte_order.iter().len()),
        ] {
            check(flag, count > 0, Input::is_c, "C source");
        }
        check("--scl", self.scl.is_some(), Input::is_waveform, "waveforms");
        check("--sda", self.sda.is_some(), Input::is_waveform, "waveforms");
        check(
            "--address-bits",
            self.address_bits.is_some(),
            Input::is_decoded_capture,
            "an analyser's exports",
        );
    }

    /// As far as they hold for any chip.
    pub fn options(&self) -> Options {
        let own = self.clone();
        Options {
            sections: own.section,
            build: Build {
                defines: own.define,
                undefines: own.undefine,
                includes: own.include,
            },
            reading: Reading {
                columns: own.columns,
                markers: own.marker,
                order: own.byte_order,
                ..Reading::default()
            },
            address_bits: own.address_bits,
        }
    }

    pub fn fit(&self, input: Input, target: Target, context: &Context, aim: Aim) -> Result<Fitted> {
        let (mut options, wanted) = (self.options(), wanted(target, context)?);
        // Any other form may give the widths itself.
        if context.setup.devices.has(target) || input.is_c() {
            let framing = &context.device(target)?.framing;
            if target.bus() != Bus::I2c && input.own_lines().is_none() {
                refuse!(
                    "{} is {}, which is for chips on an I2C bus only",
                    input.name,
                    input.form()
                );
            }
            options.reading.widths = Widths::new(framing.index, framing.data);
            options.reading.pager = framing.pager.map(|pager| pager.index);
            options.reading.is_described = is_described(target, context);
        }
        let mut table = input.table(&options, &wanted)?;
        let own = Globals {
            sensor: widths_to_take(&mut table, target, context, aim, self.section.is_empty())?
                .map(|model| model.word().into()),
            addr: address_to_take(&table, &wanted),
            ..Globals::default()
        };
        let context = if own == Globals::default() {
            context.clone()
        } else {
            context.overridden(own)?
        };
        let (doubts, form, model) = (
            std::mem::take(&mut table.doubts),
            table.form,
            table.model.take(),
        );
        if let Some(first) = doubts.first().filter(|_| aim == Aim::Write) {
            return Err(first.clone());
        }
        let may_be_idle = aim != Aim::Write || table.is_preset() || table.is_own_lines();
        let steps = Steps::new(table, context.device(target)?)?;
        if steps.writes == 0 && !may_be_idle {
            refuse!("{} has no write", steps.name);
        }
        const MOST_SHOWN: usize = 5;
        doubts
            .iter()
            .take(MOST_SHOWN)
            .for_each(|doubt| tracing::warn!("{}", hints::in_full(doubt)));
        if doubts.len() > MOST_SHOWN {
            tracing::warn!(
                "{}: {} more such rows",
                steps.name,
                doubts.len() - MOST_SHOWN
            );
        }
        Ok(Fitted {
            steps,
            context,
            form,
            model,
        })
    }
}

fn is_described(target: Target, context: &Context) -> bool {
    target.is_built_in()
        || context
            .setup
            .config
            .description
            .as_ref()
            .is_some_and(|model| !model.is_bare())
}

/// The bare widths that are to stand in for the user's `--sensor`, if the file needs that.
fn widths_to_take(
    table: &mut Table,
    target: Target,
    context: &Context,
    aim: Aim,
    is_unnamed: bool,
) -> Result<Option<Model>> {
    let Widths { index, data } = table.widths;
    let bare = index
        .zip(data)
        .filter(|_| table.are_widths_stated)
        .map(|(index, data)| Model::bare(index, data));
    if !context.setup.devices.has(target) {
        return Ok(bare);
    }
    let framing = &context.device(target)?.framing;
    if index.is_none_or(|bits| bits == framing.index)
        && data.is_none_or(|bits| bits == framing.data)
    {
        return Ok(None);
    }
    let (name, own) = (&table.name, Widths::new(framing.index, framing.data));
    let clash: Error = input_error!(
        "{name} is for a chip with {}, but this one has {own}",
        table.widths
    )
    .because(Cause::OtherWidths);
    // With a 16-bit index, chips of either data width count bytes.
    let counts_bytes = framing.has_wide_values
        && index == Some(16)
        && framing.index == 16
        && (framing.data == 8 || framing.counts_bytes());
    match bare {
        None => table.doubts.push(clash),
        // The first release loaded a named section whatever the file said of its widths.
        Some(_) if target.is_built_in() && table.is_preset() && !is_unnamed => {
            tracing::warn!("{clash}")
        }
        Some(_) if counts_bytes && is_described(target, context) => {
            tracing::warn!("{clash}; the file's are taken")
        }
        Some(_) if target.is_built_in() || aim != Aim::Show && is_described(target, context) => {
            return Err(clash);
        }
        Some(bare) => {
            tracing::warn!("{clash}; the file's are taken");
            return Ok(Some(bare));
        }
    }
    Ok(None)
}

/// The file's address, where the user gives none and the description allows it.
fn address_to_take(table: &Table, wanted: &Wanted) -> Option<u8> {
    let (address, expected) = (table.address?, wanted.addresses());
    match expected.first() {
        Some(own) if !expected.contains(&address) => {
            if !table.doubts.iter().any(|doubt| doubt.is(Cause::WhichChip)) {
                tracing::warn!(
                    "{} is for a chip at {address:#04x}, but this one is at {own:#04x}",
                    table.name
                );
            }
            None
        }
        // The first release sent a preset to the usual address.
        Some(own) if *own != address && table.is_preset() => {
            tracing::warn!(
                "{} is for a chip at {address:#04x}: give that with --addr, or {own:#04x} is taken",
                table.name
            );
            None
        }
        _ => Some(address).filter(|address| (0x08..=0x77).contains(address)),
    }
}
