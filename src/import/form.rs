//! Telling a text file's form from its first lines.

use super::devware;
use super::i2c::Capture;
use super::text::{i2cdump, lines, omnivision, shell};
use crate::base::text::{Text, before};

#[derive(Clone, Copy, PartialEq)]
pub enum TextForm {
    /// A dump, or a sequence of the same lines.
    Lines,
    Preset,
    C,
    Shell,
    OmniVision,
    I2cdump,
}

pub enum Form {
    Text(TextForm),
    Capture(Box<Capture>),
}

impl TextForm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lines => "OPERAND=VALUE lines",
            Self::Preset => "a preset",
            Self::C => "C source",
            Self::Shell => "a shell script",
            Self::OmniVision => "OmniVision settings",
            Self::I2cdump => "i2cdump's output",
        }
    }

    /// For a file whose head has shown nothing.
    pub fn of_whole(text: &Text) -> Self {
        if devware::looks_like_preset(text) {
            Self::Preset
        } else if text.lines().any(|(_, line)| is_c(line))
            && !text.lines().all(|(_, line)| lines::suits(line))
        {
            Self::C
        } else {
            Self::Lines
        }
    }
}

/// The first line that only one form can hold decides, unless all of them suit a dump or a preset.
pub fn of_head(head: &[(usize, String)]) -> Option<Form> {
    let mut all = head.iter().map(|(_, line)| line.as_str());
    if devware::is_surely_preset(all.clone()) && !all.clone().any(shell::runs_tool) {
        return Some(Form::Text(TextForm::Preset));
    }
    if all.all(|line| lines::suits(line) && !shell::runs_tool(line)) {
        return None;
    }
    let mut is_in_comment = false;
    head.iter().enumerate().find_map(|(index, (_, line))| {
        let is_comment = is_in_comment
            || line.starts_with([';'])
            || line.starts_with("//")
            || line.starts_with("/*") && !line.contains("*/");
        is_in_comment = (is_in_comment || line.starts_with("/*")) && !line.contains("*/");
        Some(Form::Text(match () {
            () if is_comment => return None,
            () if devware::is_command(line) => TextForm::Preset,
            () if is_c(line) => TextForm::C,
            () if line.starts_with("#!") || shell::runs_tool(line) => TextForm::Shell,
            () if i2cdump::is_header(line) => TextForm::I2cdump,
            () if omnivision::is_row(line) => TextForm::OmniVision,
            () => {
                return Capture::starting_at(head, index)
                    .map(Box::new)
                    .map(Form::Capture);
            }
        }))
    })
}

fn is_c(line: &str) -> bool {
    if let Some(directive) = line.strip_prefix('#') {
        let words: Vec<&str> = directive.split_whitespace().take(3).collect();
        let is_close = !directive.starts_with([' ', '\t']);
        return match words[..] {
            ["include", name, ..] => name.starts_with(['<', '"']),
            ["define" | "ifdef" | "ifndef" | "pragma", _, ..] => is_close,
            _ => false,
        };
    }
    let code = before(
        before(
            line.split_once("*/")
                .filter(|_| line.starts_with("/*"))
                .map_or(line, |(_, code)| code),
            "//",
        ),
        "/*",
    );
    let declares = code.contains("[]") && !code.contains("i2c-")
        || code.contains("] =")
        || code.contains("]=") && code.ends_with('{');
    let is_row = code.starts_with('{') && code.contains(',')
        || code.starts_with("0x") && code.ends_with(',') && code.matches(',').count() > 1;
    !code.contains(['$', '#'])
        && (declares && code.contains(' ') && (code.contains('{') || code.ends_with('='))
            || is_row
            || code.replace(' ', "").contains(");") && !shell::runs_tool(code)
            || code.ends_with("};"))
}
