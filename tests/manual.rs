//! Runs the commands that the help and the manual show.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{Lab, Run};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn shell(lab: &Lab, script: &str) -> Run {
    lab.program("bash")
        .args(["-e", "-o", "pipefail", "-c", script])
        .output()
        .unwrap()
        .into()
}

/// A working folder for the commands in this text, from which their paths can be found.
fn checkout(text: &str) -> Lab {
    let lab = Lab::new();
    // A slow machine may not read a full frame in a sixtieth of a second.
    if text.contains("--sim capture -n") || text.contains(" --capture -o") {
        lab.ok("mt9v032 set --fps 5");
    }
    std::os::unix::fs::symlink(Path::new(ROOT).join("examples"), lab.path("examples")).unwrap();
    lab
}

fn check_help(path: &str) -> usize {
    // A narrow terminal must not break the examples' lines.
    let help = shell(&Lab::new(), &format!("COLUMNS=60 sensorctl {path} --help")).out;
    let (_, examples) = help
        .split_once("\nExamples:\n")
        .unwrap_or_else(|| panic!("`{path}` has no examples"));
    assert!(examples.contains(path), "{path}: {examples}");
    let run = shell(&checkout(examples), examples);
    assert_eq!(run.code, Some(0), "{examples}{}", run.err);

    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    1 + names
        .filter(|name| *name != "help")
        .map(|name| check_help(format!("{path} {name}").trim()))
        .sum::<usize>()
}

#[test]
fn every_help_ends_with_examples_that_run() {
    assert!(check_help("") > 50);
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(Path::new(ROOT).join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension() == Some("md".as_ref()))
        .chain([Path::new(ROOT).join("README.md")])
        .collect()
}

/// In a `console` block each `$ ` line is run, and the lines after it must be in its output.
/// Commands that need a board or root are in `sh` blocks.
#[test]
fn the_manuals_transcripts_are_true() {
    let mut commands = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let lab = checkout(&text);
        let blocks = text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap());
        for step in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let step = step.replace("\\\n", "");
            let (command, shown) = step.split_once('\n').unwrap_or((&step, ""));
            let run = shell(&lab, &format!("exec 2>&1; {command}"));
            assert_eq!(
                run.code == Some(0),
                !shown.contains("error: "),
                "{command}: {}",
                run.out
            );
            // What follows a rate or a count of drops depends on the machine.
            for line in shown
                .lines()
                .filter(|line| *line != "...")
                .filter_map(|line| line.split(" saved, ").next())
            {
                assert!(
                    run.out.contains(line),
                    "{}: `{command}` gives\n{}",
                    page.display(),
                    run.out
                );
            }
            commands += 1;
        }
    }
    assert!(commands > 20);
}

#[test]
fn the_manuals_links_lead_somewhere() {
    let mut links = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                link.contains("://") || page.with_file_name("").join(link).exists(),
                "{}: {link}",
                page.display()
            );
            links += 1;
        }
    }
    assert!(links > 20);
}

#[test]
fn completions_know_the_register_names_and_the_choices() {
    let lab = Lab::new();
    for (typed, offered) in [
        ("xdma peek AE_BA", "AE_BASETARGET"),
        ("cmos preset l", "liveview"),
        ("mt9v032 set --flip h", "horizontal"),
        ("capture --test-pattern d", "diagonal"),
        ("capture --layout bgr3", "bgr30"),
    ] {
        let complete = format!(
            "source <(sensorctl completions bash); COMP_WORDS=(sensorctl {typed})
            COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); set +e
            _sensorctl sensorctl ${{COMP_WORDS[-1]}} ${{COMP_WORDS[-2]}}; echo ${{COMPREPLY[@]}}"
        );
        assert_eq!(shell(&lab, &complete).out.trim(), offered, "{typed}");
    }
    for shell in ["zsh", "fish"] {
        assert!(
            lab.ok(&format!("completions {shell}"))
                .contains("AE_BASETARGET"),
            "{shell}"
        );
    }
}

#[test]
fn each_subcommand_has_a_man_page() {
    let lab = Lab::new();
    lab.ok("man pages");
    assert!(
        lab.text("pages/sensorctl-cmos-preset.1")
            .contains("dual\\-iso")
    );
}
