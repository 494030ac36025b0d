//! `completions` and `man`, made from the same definitions as `--help`, and the help's examples.

use std::io::Write;
use std::path::PathBuf;

use clap::Command;
use clap::builder::PossibleValuesParser;
use clap_complete::Shell;

use super::sensor::Switch;
use super::{Action, Context, output};
use crate::base::error::{Error, Result};
use crate::base::stop::Console;
use crate::device::block::Input;
use crate::device::cmos::preset::{Column, Mode};
use crate::device::mt9v032::{Bin, TestPattern};
use crate::device::{BUILT_IN, Flip, Target};
use crate::picture::Format;
use crate::pixel::{Demosaic, Matrix, PixelFormat};

/// Shell commands under the heading of the subcommand that they show.
const EXAMPLES: &str = include_str!("examples.txt");
/// For each target's examples: a command that must come first, a register and a value.
const SUBJECTS: [(&str, &str, &str, &str); 6] = [
    ("xdma", "", "AE_BASETARGET", "0x70"),
    ("cmos", "sensorctl --sim cmos preset zoom", "CMOS0.ISO", "2"),
    ("mt9v032", "", "READ_MODE.ROW_FLIP", "1"),
    ("block", "", "COLOR_CORRECTION", "0x10040100"),
    ("sensor", "", "GAIN", "8"),
    ("video", "", "analogue_gain", "128"),
];
const HELP_LAYOUT: &str = "{about-with-newline}\n{usage-heading} {usage}\n\n{all-args}";

/// The command line with its examples, which only help needs.
pub fn documented(command: Command) -> Command {
    with_examples(command, "")
}

fn section(path: &str) -> Option<String> {
    let heading = format!("[{path}]\n");
    let mut sections = EXAMPLES.split("\n\n");
    sections.find_map(|each| Some(each.strip_prefix(&heading)?.to_owned()))
}

/// A verb's examples are the same for every target that has none of its own.
fn shared_section(path: &str) -> Option<String> {
    let &(target, first, name, value) = SUBJECTS.iter().find(|each| path.starts_with(each.0))?;
    let words =
        (target.replace("sensor", "--sensor imx219 sensor")).replace("video", "--video 0 video");
    let mut text = section(&path.replacen(target, "TARGET", 1))?;
    for (blank, filling) in [("TARGET", &*words), ("NAME", name), ("VALUE", value)] {
        text = text.replace(blank, filling);
    }
    Some(format!("{first}\n{text}").trim_start().to_owned())
}

fn with_examples(command: Command, path: &str) -> Command {
    let text = section(path).or_else(|| shared_section(path));
    let lines = text.iter().flat_map(|text| text.lines());
    let examples: String = lines.map(|line| format!("\n  {line}")).collect();
    let command = if examples.is_empty() {
        command
    } else {
        // The man pages take `after_help`. The help would wrap that, and break the commands.
        command
            .after_help(format!("Examples:{examples}"))
            .help_template(format!("{HELP_LAYOUT}\n\nExamples:{examples}"))
    };
    command.mut_subcommands(|child| {
        let path = format!("{path} {}", child.get_name());
        with_examples(child, path.trim())
    })
}

/// Print a shell's completions, which know the register names
#[derive(clap::Args)]
pub struct Completions {
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub fn prepare(self, mut command: Command, context: &Context) -> Result<Action> {
        let mut qualified = Vec::new();
        for target in Target::each().filter(|&each| context.setup.devices.has(each)) {
            let names = operand_names(target, context)?;
            qualified.extend(names.iter().map(|name| format!("{target}.{name}")));
            command = command.mut_subcommand(target.to_string(), |target| {
                offering(target, &["operands", "glob"], &names)
            });
        }
        command = offering(command, &["axes", "read", "bits"], &qualified);
        command = offering(
            command,
            &["layout", "read_as"],
            &Vec::from_iter(PixelFormat::all()),
        );
        command = offering(command, &["demosaic"], Demosaic::ALL);
        command = offering(command, &["matrix"], Matrix::ALL);
        command = offering(command, &["format"], Format::ALL);
        command = offering(command, &["input"], Input::ALL);
        command = offering(command, &["flip"], Flip::ALL);
        command = offering(command, &["bin"], Bin::ALL);
        command = offering(command, &["test_pattern"], &TestPattern::NAMED.map(|n| n.0));
        command = offering(command, &["sensor"], &BUILT_IN.map(|(name, _)| name));
        command = offering(command, &["switch"], Switch::ALL);
        if context.setup.devices.has(Target::Sensor) {
            let device = context.device(Target::Sensor)?;
            let names: Vec<_> = device.facts.pattern_names().collect();
            command =
                command.mut_subcommand("sensor", |own| offering(own, &["test_pattern"], &names));
        }
        command = offering(command, &["mode"], Mode::ALL);
        command = offering(command, &["x"], Column::ALL);
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "sensorctl", &mut script);
        Ok(Box::new(move |_, _| {
            Console::Out.write_all(&script).map_err(output::fault)
        }))
    }
}

fn operand_names(target: Target, context: &Context) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for register in context.device(target)?.map.registers() {
        let (name, fields) = (register.name(), register.fields.iter());
        names.push(name.to_owned());
        names.extend(fields.map(|field| format!("{name}.{}", field.meaning.name)));
    }
    Ok(names)
}

/// Has the shell offer `values` for these arguments, in `command` and all below it.
fn offering(command: Command, ids: &[&str], values: &[impl ToString]) -> Command {
    command
        .mut_args(|arg| match ids.contains(&arg.get_id().as_str()) {
            true => arg.value_parser(PossibleValuesParser::new(
                values.iter().map(|v| v.to_string()),
            )),
            false => arg,
        })
        .mut_subcommands(|child| offering(child, ids, values))
}

/// Write a man page for each subcommand
#[derive(clap::Args)]
pub struct Man {
    /// The folder for the pages
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Man {
    pub fn prepare(self, command: Command, context: &Context) -> Result<Action> {
        let is_dry = context.globals.dry_run;
        Ok(Box::new(move |_, _| {
            let folder = &self.folder;
            if is_dry {
                tracing::info!("would write the pages to {}", folder.display());
                return Ok(());
            }
            std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(documented(command), folder))
                .map_err(|cause| {
                    Error::io(format_args!("cannot write to {}", folder.display()), cause)
                })
        }))
    }
}
