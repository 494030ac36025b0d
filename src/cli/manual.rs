//! `completions` and `man`, made from the same definitions as `--help`, and the help's examples.

use std::io::Write;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Command, CommandFactory};
use clap_complete::Shell;

use super::{Action, Cli, Context, output};
use crate::base::error::{Error, Result};
use crate::base::names::Named;
use crate::base::stop::Console;
use crate::device::Target;
use crate::device::block::Input;
use crate::device::cmos::preset::{Column, Mode};
use crate::device::mt9v032::{Bin, Flip, TestPattern};
use crate::picture::Format;
use crate::pixel::Layout;

/// Shell commands under the heading of the subcommand that they show.
const EXAMPLES: &str = include_str!("examples.txt");
const HELP_LAYOUT: &str = "{about-with-newline}\n{usage-heading} {usage}\n\n{all-args}";

/// The command line with its examples, which only help needs.
pub fn documented() -> Command {
    with_examples(Cli::command(), "")
}

fn with_examples(command: Command, path: &str) -> Command {
    let heading = format!("[{path}]");
    let lines = EXAMPLES.lines().skip_while(|line| *line != heading).skip(1);
    let examples: String = lines
        .take_while(|line| !line.is_empty())
        .map(|line| format!("\n  {line}"))
        .collect();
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
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let mut command = Cli::command();
        let mut qualified = Vec::new();
        for target in Target::ALL
            .into_iter()
            .filter(|&each| context.setup.devices.has(each))
        {
            let names = operand_names(target, context)?;
            qualified.extend(names.iter().map(|name| format!("{target}.{name}")));
            command = command.mut_subcommand(target.to_string(), |target| {
                offering(target, &["operands", "glob"], &names)
            });
        }
        let layouts: Vec<String> = Layout::ALL.iter().map(Layout::to_string).collect();
        let formats = Format::ALL.map(|format| format.to_string());
        let offers: [(&[&str], &[String]); 9] = [
            (&["axes", "read", "bits"], &qualified),
            (&["layout"], &layouts),
            (&["format"], &formats),
            (&["input"], &names_of::<Input>()),
            (&["flip"], &names_of::<Flip>()),
            (&["bin"], &names_of::<Bin>()),
            (&["test_pattern"], &names_of::<TestPattern>()),
            (&["mode"], &names_of::<Mode>()),
            (&["x"], &names_of::<Column>()),
        ];
        for (ids, values) in offers {
            command = offering(command, ids, values);
        }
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
        let name = register.name();
        names.push(name.to_owned());
        names.extend(
            register
                .fields
                .iter()
                .map(|field| format!("{name}.{}", field.meaning.name)),
        );
    }
    Ok(names)
}

fn names_of<T: Named>() -> Vec<String> {
    T::NAMES.iter().map(|&name| name.into()).collect()
}

/// Has the shell offer `values` for these arguments, in `command` and all below it.
fn offering(command: Command, ids: &[&str], values: &[String]) -> Command {
    command
        .mut_args(|arg| match ids.contains(&arg.get_id().as_str()) {
            true => arg.value_parser(PossibleValuesParser::new(values.to_vec())),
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
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let is_dry = context.globals.dry_run;
        Ok(Box::new(move |_, _| {
            let folder = &self.folder;
            if is_dry {
                tracing::info!("would write the pages to {}", folder.display());
                return Ok(());
            }
            std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(documented(), folder))
                .map_err(|cause| {
                    Error::io(format_args!("cannot write to {}", folder.display()), cause)
                })
        }))
    }
}
