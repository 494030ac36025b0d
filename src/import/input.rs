//! A file of any form that holds register writes.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::analyser::foreign::Foreign;
use super::analyser::session;
use super::analyser::source::{HEAD_BYTES, Peeked, Source};
use super::devware::{self, Camera};
use super::form::{self, Form, TextForm};
use super::i2c::{self, Channels, Traffic};
use super::row::{Action, Widths};
use super::table::{Body, Table, Wanted};
use super::text::{i2cdump, lines, omnivision, shell};
use super::{c, row, sections};
use crate::base::error::{Error, Result};
use crate::base::text::{self, Text, before};

/// What the user says of a file.
#[derive(Clone, Default)]
pub struct Options {
    pub sections: Vec<String>,
    pub build: c::Build,
    pub reading: c::Reading,
    /// Of a decoded capture's addresses.
    pub address_bits: Option<u8>,
}

pub struct Input {
    pub name: String,
    /// Where its headers are.
    folder: Option<PathBuf>,
    content: Content,
}

enum Content {
    Text(Text, TextForm),
    /// With whether it was a waveform.
    Capture(Traffic, bool),
}

impl Input {
    /// Reads a file, or standard input for `-`.
    pub fn open(path: &Path, channels: &Channels) -> Result<Self> {
        let (name, file) = text::open(path)?;
        let peeked = Peeked::new(&name, file, HEAD_BYTES)?;
        let folder = path
            .parent()
            .filter(|_| path != Path::new("-"))
            .map(Path::to_owned);
        if peeked.start.starts_with(session::MAGIC) {
            let file = session::rewound(&peeked.start, peeked.file, &name)?;
            let content = Content::Capture(i2c::read_session(&name, file, channels)?, true);
            return Ok(Self {
                name,
                folder,
                content,
            });
        }
        let (foreign, start) = (Foreign::by_file(&peeked.start, &name), peeked.start.clone());
        let input = Self::from_text(&name, &start, peeked.whole(), channels);
        input
            .map(|input| Self { folder, ..input })
            .map_err(|error| foreign.map_or(error, |foreign| foreign.refusal(&name)))
    }

    /// `start` is the first part of what `whole` gives.
    pub(super) fn from_text(
        name: &str,
        start: &[u8],
        whole: impl Read,
        channels: &Channels,
    ) -> Result<Self> {
        let content = match form::of_head(Source::new(name, start)?.head()) {
            Some(Form::Capture(capture)) => {
                let is_waveform = capture.is_waveform();
                Content::Capture(capture.read(name, whole, channels)?, is_waveform)
            }
            Some(Form::Text(form)) => Content::Text(Text::from_reader(name, whole)?, form),
            None => {
                let text = Text::from_reader(name, whole)?;
                let form = TextForm::of_whole(&text);
                Content::Text(text, form)
            }
        };
        let (name, folder) = (name.to_owned(), None);
        Ok(Self {
            name,
            folder,
            content,
        })
    }

    fn text_form(&self) -> Option<TextForm> {
        match self.content {
            Content::Text(_, form) => Some(form),
            Content::Capture(..) => None,
        }
    }

    pub fn form(&self) -> &'static str {
        match &self.content {
            Content::Text(_, form) => form.name(),
            Content::Capture(traffic, _) => traffic.format,
        }
    }

    /// Its text, if that is in this program's own words.
    pub fn own_lines(&self) -> Option<&Text> {
        match &self.content {
            Content::Text(text, TextForm::Lines) => Some(text),
            _ => None,
        }
    }

    /// Its text, if that is in this program's own words and has no wait.
    pub fn dump(&self) -> Option<&Text> {
        self.own_lines()
            .filter(|text| !text.lines().any(|(_, line)| lines::is_wait(line)))
    }

    pub fn is_c(&self) -> bool {
        self.text_form() == Some(TextForm::C)
    }

    pub fn is_script(&self) -> bool {
        self.text_form() == Some(TextForm::Shell)
    }

    pub fn is_waveform(&self) -> bool {
        matches!(self.content, Content::Capture(_, true))
    }

    pub fn is_decoded_capture(&self) -> bool {
        matches!(self.content, Content::Capture(_, false))
    }

    pub fn has_sections(&self) -> bool {
        matches!(
            self.text_form(),
            Some(TextForm::C | TextForm::Preset | TextForm::OmniVision)
        )
    }

    fn lacks(&self, what: &str) -> Error {
        input_error!("{} is {}, which has no {what}", self.name, self.form())
    }

    /// Empty for a form that has none.
    pub fn sections(&self, options: &Options) -> Result<Vec<String>> {
        match &self.content {
            Content::Text(text, TextForm::C) => {
                Ok(c::Source::new(text, self.folder.as_deref(), &options.build)?.sections())
            }
            Content::Text(text, TextForm::Preset) => devware::names(text),
            Content::Text(text, TextForm::OmniVision) => Ok(omnivision::sections(text)),
            _ => self.check_known().map(|()| Vec::new()),
        }
    }

    /// Fails for text that was taken for a dump only since no other form was seen.
    fn check_known(&self) -> Result<()> {
        let is_own =
            |(_, line): (usize, &str)| before(line, "#").contains('=') || lines::is_wait(line);
        match self.own_lines() {
            Some(text) if !text.lines().any(is_own) => Err(input_error!(
                "{} holds no table and no capture that can be read here",
                self.name
            )
            .with_hint("`decode --help` lists the forms")),
            _ => Ok(()),
        }
    }

    /// With the doubt about its addresses, if there is one.
    pub fn traffic(self, options: &Options, wanted: &Wanted) -> Result<(Traffic, Option<Error>)> {
        self.check_known()?;
        let Content::Capture(mut traffic, _) = self.content else {
            return Err(self.lacks("captured messages"));
        };
        if traffic.is_empty() {
            tracing::warn!(
                "{}: no I2C message: check the channels, and that SCL and SDA are not swapped",
                self.name
            );
        }
        let doubt = traffic.settle_addresses(options.address_bits, wanted.addresses())?;
        Ok((traffic, doubt))
    }

    pub fn table(self, options: &Options, wanted: &Wanted) -> Result<Table> {
        self.check_known()?;
        if !options.sections.is_empty() && !self.has_sections() {
            return Err(self.lacks("sections"));
        }
        let mut table = Table::new(&self.name, self.form());
        let (text, form) = match self.content {
            Content::Text(text, form) => (text, form),
            Content::Capture(..) => {
                let (traffic, doubt) = self.traffic(options, wanted)?;
                table.doubts.extend(doubt);
                return table.of_traffic(traffic, wanted);
            }
        };
        match form {
            TextForm::Lines => table.body = Body::Lines(text),
            TextForm::Preset => return preset(table, text, &options.sections),
            TextForm::C => {
                let source = c::Source::new(&text, self.folder.as_deref(), &options.build)?;
                let c::Tables {
                    rows,
                    widths,
                    doubts,
                } = source.read(&self.name, &options.sections, &options.reading)?;
                (
                    table.body,
                    table.widths,
                    table.doubts,
                    table.are_widths_stated,
                ) = (Body::Rows(rows), widths, doubts, false);
            }
            TextForm::Shell => {
                let rows = shell::read(&text, &options.build.defines)?;
                // `i2cset -m` reads first, and so has an index of one byte.
                let masked = rows
                    .iter()
                    .filter(|row| matches!(row.action, Action::Write(_)));
                let widths = masked
                    .filter_map(|row| Some((row.chip?, Widths::new(8, 8))))
                    .collect();
                return table.of_rows(rows, &widths, wanted);
            }
            TextForm::OmniVision => {
                let (rows, widths) = omnivision::read(&text, &options.sections)?;
                return table.of_rows(rows, &widths, wanted);
            }
            TextForm::I2cdump => {
                let (rows, widths) = i2cdump::read(&text)?;
                (table.body, table.widths, table.is_state) = (Body::Rows(rows), widths, true);
            }
        }
        Ok(table)
    }
}

fn preset(mut table: Table, text: Text, wanted: &[String]) -> Result<Table> {
    // The first release loaded these whatever their settings, so a bad one is no refusal.
    let camera = Camera::of(&text).unwrap_or_else(|error| {
        tracing::warn!("{error}; its widths and address are left out");
        Some(Camera::default())
    });
    let usual = camera
        .as_ref()
        .map(|_| Camera::REGISTERS)
        .filter(|name| devware::has_section(&text, name));
    let chosen = sections::parted(wanted, |name| devware::has_section(&text, name));
    let mut commands = if chosen.is_empty() {
        devware::steps(&text, usual)?
    } else {
        Vec::new()
    };
    for name in &chosen {
        commands.extend(devware::steps(&text, Some(name))?);
        row::check_count(commands.len())?;
    }
    let Camera {
        widths,
        address,
        model,
    } = camera.unwrap_or_default();
    (table.widths, table.address, table.model) = (widths, address, model);
    table.body = Body::Preset(text, commands);
    Ok(table)
}
