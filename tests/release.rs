//! What version 0.1.0 printed and stored, which every later version must repeat.
//!
//! Each file in `samples/v1/transcripts` runs from top to bottom, on a simulated board of its own.
//! Standard error is not compared: messages may be reworded.
//!
//! | A line that begins with | Is |
//! | --- | --- |
//! | `$` | A command for bash. There, `sensorctl` reads no config file unless one is named. |
//! | `+` | The same, but later versions may print further lines among the recorded ones. |
//! | `%` | A PNG file. Its pixels are compared, since another compressor gives other bytes. |
//! | `>` | A further line of the command above. |
//! | `\|` | A line of standard output. `\` marks one with no line break. |
//! | `?` | The exit code, unless it is 0. |
//! | `#` | A comment. |
//!
//! Never edit a result by hand. To add a command, write it down, build version 0.1.0 (commit
//! 3b51fb4), and have that binary fill in the results:
//!
//! ```sh
//! RECORD_WITH=path/to/0.1.0/sensorctl cargo test --test release
//! ```

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{BINARY, Lab, Run};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1/transcripts");

/// `untimed` takes out of JSON lines what depends on the clock or on the machine's speed.
const FUNCTIONS: &str = r#"
sensorctl() {
    [[ $* == *--config* ]] || set -- --config /dev/null "$@"
    "$PROGRAM" "$@"
}
untimed() {
    sed -E 's/"(time|sequence|dropped)":("[^"]*"|[0-9.e-]+)/"\1":_/g' "$@"
}
"#;

#[derive(Default)]
struct Step {
    /// The comments above the command, and the command, as the file has them.
    source: String,
    line: usize,
    mark: char,
    command: String,
    /// The output and the exit code, as the file has them.
    result: Vec<String>,
}

fn parse(text: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    let mut comments = String::new();
    for (line, number) in text.lines().zip(1..) {
        let rest = line.get(2..).unwrap_or_default();
        match (line.chars().next(), steps.last_mut()) {
            (None | Some('#'), _) => comments += &format!("{line}\n"),
            (Some(mark @ ('$' | '+' | '%')), _) => steps.push(Step {
                source: format!("{}{line}\n", std::mem::take(&mut comments)),
                line: number,
                mark,
                command: rest.into(),
                result: Vec::new(),
            }),
            (Some('>'), Some(step)) => {
                step.source += &format!("{line}\n");
                step.command += &format!("\n{rest}");
            }
            (Some('|' | '\\' | '?'), Some(step)) => step.result.push(line.into()),
            _ => panic!("line {number} is no part of a transcript: {line}"),
        }
    }
    assert!(!steps.is_empty() && comments.is_empty());
    steps
}

fn describe_picture(lab: &Lab, name: &str) -> String {
    let picture = lab.picture(name);
    let fnv1a = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    format!(
        "| {}x{}, colour type {}, {} bits, sBIT {:?}, FNV-1a {:016x}",
        picture.width,
        picture.height,
        picture.info.color_type as u8,
        picture.info.bit_depth as u8,
        picture.info.sbit.as_deref().unwrap_or_default(),
        picture.samples.iter().fold(0xCBF2_9CE4_8422_2325, fnv1a),
    )
}

impl Step {
    /// The result in a transcript's form, and standard error.
    fn run(&self, lab: &Lab, program: &Path) -> (Vec<String>, String) {
        if self.mark == '%' {
            return (vec![describe_picture(lab, &self.command)], String::new());
        }
        let run: Run = lab
            .program("bash")
            .args(["-o", "pipefail", "-c"])
            .arg(format!("{FUNCTIONS}{}", self.command))
            .env("PROGRAM", program)
            .env("LC_ALL", "C")
            .output()
            .unwrap()
            .into();
        let marked = |line: &str| match line.strip_suffix('\n') {
            Some("") => "|".into(),
            Some(line) => format!("| {line}"),
            None => format!("\\ {line}"),
        };
        let mut result: Vec<_> = run.out.split_inclusive('\n').map(marked).collect();
        match run.code.expect("bash was killed") {
            0 => {}
            code => result.push(format!("? {code}")),
        }
        (result, run.err)
    }

    /// The first way in which a result departs from the recorded one.
    fn departure(&self, result: &[String]) -> Option<String> {
        let mut now = result.iter();
        for then in &self.result {
            let found = match self.mark {
                '+' => now.find(|line| *line == then),
                _ => now.next(),
            };
            if found != Some(then) {
                let found = found.map_or("(no such line)", String::as_str);
                return Some(format!("0.1.0: {then}\nnow:   {found}"));
            }
        }
        now.find(|line| self.mark != '+' || !line.starts_with('|'))
            .map(|line| format!("0.1.0: (no such line)\nnow:   {line}"))
    }
}

fn check(name: &str) {
    let path = PathBuf::from(format!("{FOLDER}/{name}.txt"));
    let steps = parse(&fs::read_to_string(&path).unwrap());
    let lab = Lab::new();
    if let Some(release) = std::env::var_os("RECORD_WITH") {
        let release = fs::canonicalize(release).unwrap();
        let mut text = String::new();
        for step in &steps {
            text += &step.source;
            for line in step.run(&lab, &release).0 {
                text += &format!("{line}\n");
            }
        }
        fs::write(&path, &text).unwrap();
        return;
    }
    let mut departures = Vec::new();
    for step in &steps {
        let (result, messages) = step.run(&lab, BINARY.as_ref());
        if let Some(departure) = step.departure(&result) {
            let (line, command) = (step.line, &step.command);
            departures.push(format!(
                "{name}.txt:{line}: {command}\n{departure}\n{messages}"
            ));
        }
    }
    assert!(departures.is_empty(), "{}", departures.join("\n"));
}

macro_rules! transcripts {
    ($($name:ident),*) => {
        $(#[test]
        fn $name() {
            check(stringify!($name));
        })*

        #[test]
        fn every_transcript_is_run() {
            let count = [$(stringify!($name)),*].len();
            assert_eq!(fs::read_dir(FOLDER).unwrap().count(), count);
        }
    };
}

transcripts!(
    block, cmos, dry_runs, faults, maps, mt9v032, mt9v034, pictures, presets, scripts, sweeps, xdma
);

#[test]
fn only_a_marked_command_may_gain_lines() {
    let passes = |mark: char, now: &str| {
        let now: Vec<_> = now.lines().map(String::from).collect();
        let steps = parse(&format!("{mark} command\n| a\n| b\n"));
        steps[0].departure(&now).is_none()
    };
    assert!(passes('$', "| a\n| b") && passes('+', "| a\n| b"));
    for gained in ["| new\n| a\n| b", "| a\n| new\n| b", "| a\n| b\n| new"] {
        assert!(passes('+', gained) && !passes('$', gained), "{gained}");
    }
    for wrong in ["| a", "| b\n| a", "| a\n| c", "| a\n| b\n? 1"] {
        assert!(!passes('+', wrong) && !passes('$', wrong), "{wrong}");
    }
}
