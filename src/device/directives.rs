//! Reading the `@` lines of a description, which tell what its map does not.

use std::sync::Arc;
use std::time::Duration;

use super::description::{Device, Id, Reaction};
use super::sensor;
use crate::base::error::{Error, Result};
use crate::base::{names, number};
use crate::register::{
    self, Access, Assignment, Automatic, Directive, Effect, Operand, Patience, Register, Step,
    Verify,
};

/// Keywords, and what follows each of them.
const FORMS: [(&str, &str); 15] = [
    ("@name", "NAME [\"TEXT\"]"),
    ("@extends", "MODEL"),
    ("@sequence", "NAME [when OPERAND=VALUE…]"),
    ("@wake", "OPERAND=VALUE TIME"),
    ("@simulate", "reset|OPERAND=VALUE… [when OPERAND=VALUE]"),
    ("@id", "OPERAND VALUE[=MODEL]…"),
    ("@hint", "\"TEXT\""),
    ("@default", "MODEL|all OPERAND=VALUE…"),
    ("@range", "MODEL OPERAND=LOW..HIGH…"),
    ("@unlock", "OPERAND=VALUE"),
    ("@automatic", "SWITCH[=OFF] OPERAND…"),
    ("@hazard @together", "OPERAND… \"TEXT\""),
    ("@dump @volatile @port @keep @skip", "OPERAND…"),
    ("@resizes @restarts @length", "OPERAND…"),
    (
        "-",
        "OPERAND=VALUE…, sleep TIME, or expect or poll OPERAND=VALUE",
    ),
];

/// Those that are ever run on a described sensor. A misspelt one would be left out in silence.
const SEQUENCES: [&str; 9] = [
    "stream-on",
    "stream-off",
    "reset",
    "hold",
    "release",
    "pattern-on",
    "pattern-off",
    "apply",
    "refresh",
];

/// Intel's kernel driver for the MT9V113 polls this often, for this long.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const USUAL_PATIENCE: Duration = Duration::from_secs(2);
/// A sequence is deaf to signals.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// Over all the directives, whose ranges could otherwise take any time and memory.
const MOST_OPERANDS: usize = 1 << 18;

/// Reads the directives of one file.
pub struct Reader<'a> {
    device: &'a mut Device,
    /// Whether a step would belong to the last sequence.
    is_in_sequence: bool,
    /// A user's file may narrow a register that a built-in sequence writes, and must still load.
    is_built_in: bool,
    /// How many the directives of all the files have covered.
    operands: &'a mut usize,
}

impl<'a> Reader<'a> {
    pub fn new(device: &'a mut Device, is_built_in: bool, operands: &'a mut usize) -> Self {
        Self {
            device,
            is_in_sequence: false,
            is_built_in,
            operands,
        }
    }

    pub fn read_all(mut self, lines: &[Directive]) -> Result<()> {
        (lines.iter()).try_for_each(|line| self.read(line).map_err(|error| placed(error, line)))
    }

    fn read(&mut self, line: &Directive) -> Result<()> {
        let (keyword, text) = (line.words[0].to_ascii_lowercase(), line.quoted.clone());
        let words: Vec<&str> = line.words[1..].iter().map(String::as_str).collect();
        let (has_text, was_in_sequence) =
            (!text.is_empty(), std::mem::take(&mut self.is_in_sequence));
        match (keyword.as_str(), &words[..]) {
            ("-", _) if !was_in_sequence || words.is_empty() => {
                refuse!("a step must follow its @sequence, and say what it does")
            }
            ("-", _) => {
                let steps = self.steps(&words, text)?.into_iter().map(|s| (None, s));
                if let Some((.., sequence)) = self.device.sequences.last_mut() {
                    sequence.steps.extend(steps);
                }
                self.is_in_sequence = true;
            }
            ("@sequence", _) => {
                let ([name], when) = sensor::split_conditions(&words, &self.device.map)? else {
                    return Err(misread(&keyword));
                };
                let name = name.to_ascii_lowercase();
                if self.device.framing.has_wide_values {
                    names::choose("sequence", &name, &SEQUENCES.map(|known| (known, ())))?;
                }
                if name == "refresh" && !when.is_empty() {
                    refuse!("`refresh` takes no `when`");
                }
                self.count(1 + when.len())?;
                let empty = self.device.own(Verify::Skip, Vec::new());
                self.device.sequences.push((name, when, empty));
                self.is_in_sequence = true;
            }
            ("@bus" | "@extends", [_, ..]) => {
                refuse!("only a description has {keyword}, and only once")
            }
            ("@name", [name]) => (self.device.name, self.device.about) = ((*name).to_owned(), text),
            ("@wake", [write, time]) => {
                let Assignment { operand, value, .. } = self.device.map.equation(write, None)?;
                operand.check_readable()?;
                let wake = (self.checked(operand, value)?, short_time(time)?);
                let stray = || Error::input("@wake must follow its @id");
                self.device.id.as_mut().ok_or_else(stray)?.wake = Some(wake);
            }
            ("@simulate", [_, ..]) => {
                let reaction = self.reaction(&words)?;
                self.device.simulation.push(reaction);
            }
            ("@hint", []) if has_text => self.device.hint = text,
            ("@id", [operand, values @ ..]) if !values.is_empty() => {
                let operand = self.device.map.operand(operand, None)?;
                operand.check_readable()?;
                let model = |word: &&str| {
                    let (value, model) = word.split_once('=').unwrap_or((word, &self.device.name));
                    Ok((operand.value(value)?, model.to_ascii_uppercase()))
                };
                let models = values.iter().map(model).collect::<Result<_>>()?;
                self.device.id = Some(Id {
                    operand,
                    models,
                    wake: None,
                });
            }
            ("@dump", [_, ..]) => {
                for word in words {
                    let range = self.device.map.range(word)?;
                    self.count(range.clone().count())?;
                    self.device.map.dumped.push(range);
                }
            }
            ("@default", [model, settings @ ..]) if !settings.is_empty() => {
                let is_for_one = !model.eq_ignore_ascii_case("all");
                let model = is_for_one.then(|| self.model(model)).transpose()?;
                for write in self.writes(settings)? {
                    check_whole(&write.operand)?;
                    self.device.defaults.push((model.clone(), write));
                }
            }
            ("@range", [model, settings @ ..]) if !settings.is_empty() => {
                for (operand, range) in self.settings(settings)? {
                    let range = Effect::Range(self.model(model)?, operand.bits.parse_range(range)?);
                    check_whole(&operand)
                        .and_then(|()| self.device.map.add_effect(&operand, &range))?;
                }
            }
            ("@unlock", [_]) => {
                for Assignment { operand, value, .. } in self.writes(&words)? {
                    check_whole(&operand).and_then(|()| {
                        self.device.map.add_effect(&operand, &Effect::Lock(value))
                    })?;
                }
            }
            ("@automatic", [switch, overridden @ ..]) if !overridden.is_empty() => {
                let (switch, off) = switch.split_once('=').unwrap_or((switch, "0"));
                let switch = self.device.map.operand(switch, None)?;
                let off = switch.value(off)?;
                let switch = self.checked(switch, off)?.operand.name;
                let advice = has_text.then_some(text);
                let advice = advice.unwrap_or_else(|| format!("{switch}={off} switches it off"));
                let effect = Effect::Automatic(Automatic {
                    switch,
                    off,
                    advice,
                });
                for word in overridden {
                    for each in self.select(&[word])? {
                        // A glob stands for what the chip changes, and not for the limits it heeds.
                        if !word.contains('*') || each.register.meaning.access == Access::Volatile {
                            self.device.map.add_effect(&each, &effect)?;
                        }
                    }
                }
            }
            ("@volatile", [_, ..]) => self.amend(&words, |each| match each.meaning.access {
                Access::ReadWrite => each.meaning.access = Access::Volatile,
                _ => each.meaning.live = true,
            })?,
            ("@port", [_, ..]) => self.amend(&words, |each| each.port = true)?,
            ("@skip", [_, ..]) => self.mark(&words, Effect::Skip)?,
            ("@keep", [_, ..]) => self.mark(&words, Effect::Keep)?,
            ("@hazard", [_, ..]) if has_text => self.mark(&words, Effect::Hazard(text))?,
            ("@together", [_, ..]) if has_text => self.mark(&words, Effect::Together(text))?,
            ("@resizes", [_, ..]) => self.mark(&words, Effect::Resizes)?,
            ("@restarts", [_, ..]) => self.mark(&words, Effect::Restarts)?,
            ("@length", [_, ..]) => self.mark(&words, Effect::Length)?,
            // It is read after all the others, but ends a sequence as they do.
            _ if is_setting(line) => {}
            _ => return Err(misread(&keyword)),
        }
        Ok(())
    }

    fn reaction(&mut self, words: &[&str]) -> Result<Reaction> {
        let (words, trigger) = match words {
            [words @ .., when, trigger] if when.eq_ignore_ascii_case("when") => {
                (words, Some(self.device.map.equation(trigger, None)?))
            }
            _ => (words, None),
        };
        let values = match words {
            [word] if word.eq_ignore_ascii_case("reset") && trigger.is_some() => Vec::new(),
            _ if words.is_empty() => return Err(misread("@simulate")),
            _ => self.settings(words)?,
        };
        self.count(1)?;
        let value = |(at, text): (Operand, _)| Ok(Assignment::trusted(at.clone(), at.value(text)?));
        let values = values.into_iter().map(value).collect::<Result<_>>()?;
        Ok(Reaction { trigger, values })
    }

    fn steps(&mut self, words: &[&str], mut goal: String) -> Result<Vec<Step>> {
        let (keyword, rest) = (words[0].to_ascii_lowercase(), &words[1..]);
        let (equation, patience) = match (keyword.as_str(), rest) {
            ("sleep", [time]) => return Ok(vec![Step::Wait(short_time(time)?)]),
            ("expect", [equation]) => (equation, None),
            ("poll", [equation]) => (equation, Some(USUAL_PATIENCE)),
            ("poll", [equation, flag, time]) if flag.eq_ignore_ascii_case("--timeout") => {
                (equation, Some(short_time(time)?))
            }
            _ if !keyword.contains('=') => return Err(misread("-")),
            _ => {
                let writes = self.writes(words)?.into_iter();
                return Ok(writes.map(|write| Step::Write(vec![write])).collect());
            }
        };
        let wanted = self.device.map.equation(equation, None)?;
        if !self.is_built_in {
            wanted.operand.check_readable()?;
        }
        if goal.is_empty() {
            goal = format!("show {wanted}");
        }
        let Assignment { operand, value, .. } = wanted;
        let accept = Arc::new(move |found| match patience.map(|t| t.as_secs_f64()) {
            _ if found == value => Ok(()),
            Some(time) => Err(device_error!("the chip did not {goal} within {time} s")),
            None => Err(Error::check(format!("the chip did not {goal}"))),
        });
        let readings = patience.unwrap_or_default().div_duration_f64(POLL_INTERVAL);
        let patience = Patience::Readings(readings.ceil() as u32);
        Ok(vec![Step::Poll(operand, POLL_INTERVAL, patience, accept)])
    }

    /// A hazard bars the user's writes, not the steps that the description gives for them.
    fn checked(&self, operand: Operand, value: u32) -> Result<Assignment> {
        if !self.is_built_in {
            Assignment::unchecked(operand.clone(), value).checked(true)?;
        }
        Ok(Assignment::trusted(operand, value))
    }

    fn model(&self, name: &str) -> Result<String> {
        let models = self.device.id.iter().flat_map(|id| &id.models);
        let choices: Vec<_> = models.map(|(_, model)| (model.as_str(), model)).collect();
        names::choose("model", name, &choices).cloned()
    }

    fn count(&mut self, operands: usize) -> Result<()> {
        *self.operands += operands;
        if *self.operands > MOST_OPERANDS {
            refuse!("the directives cover at most {MOST_OPERANDS} registers in all");
        }
        Ok(())
    }

    fn select(&mut self, words: &[&str]) -> Result<Vec<Operand>> {
        let mut operands = Vec::new();
        for word in words {
            let selection = self.device.map.select(word, None)?;
            self.count(selection.operands().len())?;
            operands.extend_from_slice(selection.operands());
        }
        Ok(operands)
    }

    /// Each operand of `OPERANDS=TEXT` words, with its text.
    fn settings<'b>(&mut self, words: &[&'b str]) -> Result<Vec<(Operand, &'b str)>> {
        let mut settings = Vec::new();
        for word in words {
            let (operands, text) = register::split_equation(word)?;
            settings.extend(self.select(&[operands])?.into_iter().map(|o| (o, text)));
        }
        Ok(settings)
    }

    fn writes(&mut self, words: &[&str]) -> Result<Vec<Assignment>> {
        let settings = self.settings(words)?.into_iter();
        let write = |(at, text): (Operand, _)| self.checked(at.clone(), at.value(text)?);
        settings.map(write).collect()
    }

    fn amend(&mut self, words: &[&str], change: fn(&mut Register)) -> Result<()> {
        self.select(words)?.iter().try_for_each(|operand| {
            check_whole(operand).map(|()| self.device.map.amend(operand.location(), change))
        })
    }

    fn mark(&mut self, words: &[&str], effect: Effect) -> Result<()> {
        let operands = self.select(words)?;
        operands
            .iter()
            .try_for_each(|each| self.device.map.add_effect(each, &effect))
    }
}

pub fn is_setting(line: &Directive) -> bool {
    (sensor::FORMS.iter()).any(|(keyword, _)| line.words[0].eq_ignore_ascii_case(keyword))
}

fn check_whole(operand: &Operand) -> Result<()> {
    let part = || input_error!("{} is not a whole register", operand.name);
    operand.is_whole().then_some(()).ok_or_else(part)
}

fn short_time(text: &str) -> Result<Duration> {
    match number::parse_time(text)? {
        time if time <= LONGEST_WAIT => Ok(time),
        _ => Err(input_error!(
            "a step waits at most {LONGEST_WAIT:?}, not {text}"
        )),
    }
}

/// Says where, and mentions the spaces if they have cut a word in pieces.
pub fn placed(error: Error, line: &Directive) -> Error {
    let is_cut =
        |word: &String| word.starts_with(['=', '+', ',']) || word.ends_with(['=', '+', '-', ',']);
    let error = error.at(&line.place);
    if line.words[1..].iter().any(is_cut) {
        return error.with_hint("write no spaces around =, + or -, nor after a comma");
    }
    error
}

/// The error for a line that is not in its keyword's form.
pub fn misread(keyword: &str) -> Error {
    let forms = FORMS
        .iter()
        .chain(&sensor::FORMS)
        .flat_map(|(keys, form)| keys.split(' ').map(move |key| (key, form)));
    match forms.clone().find(|(key, _)| *key == keyword) {
        Some((_, form)) => input_error!("expected {keyword} {form}"),
        None if keyword.starts_with('-') => Error::input("a step has a space after its hyphen"),
        None => names::unknown("directive", keyword, forms.map(|(key, _)| key)),
    }
}
