//! Reading a description: a map whose `@` lines tell the rest of what is known of the chip.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::description::{Device, Id};
use super::driver::Basis;
use super::framing::{Bus, Framing};
use crate::base::error::{Error, Result};
use crate::base::text::Text;
use crate::base::{names, number};
use crate::register::{
    self, Access, Assignment, Directive, Effect, Map, Operand, Patience, Register, Step, Verify,
    Whereabouts,
};

/// Keywords, and what follows each of them.
const FORMS: [(&str, &str); 11] = [
    ("@name @sequence", "NAME"),
    ("@id", "OPERAND VALUE[=MODEL]…"),
    ("@hint", "\"TEXT\""),
    ("@default", "MODEL|all OPERAND=VALUE…"),
    ("@range", "MODEL OPERAND=LOW..HIGH…"),
    ("@unlock", "OPERAND=VALUE"),
    ("@automatic", "SWITCH OPERAND…"),
    ("@hazard @together", "OPERAND… \"TEXT\""),
    ("@dump @volatile @port @keep @skip", "OPERAND…"),
    ("@resizes @restarts @length", "OPERAND…"),
    ("-", "sleep TIME, or expect or poll OPERAND=VALUE"),
];

/// The directives that say what kind of register is at an address.
const KINDS: [&str; 4] = ["@volatile", "@port", "@keep", "@skip"];

/// Intel's kernel driver for the MT9V113 polls this often, for this long.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const USUAL_PATIENCE: Duration = Duration::from_secs(2);
/// A sequence is deaf to signals.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// Over all the directives, whose ranges could otherwise take any time and memory.
const MOST_OPERANDS: usize = 1 << 18;

impl Device {
    /// A built-in description, alone.
    pub(super) fn built_in(basis: Basis) -> Self {
        Self::parse(basis, &[], |_| Ok(true), |_| None).expect("a built-in description")
    }

    /// The built-in texts and then the user's files. The first of them all has the `@bus`.
    pub(super) fn parse(
        basis: Basis,
        files: &[&Text],
        is_mine: impl Fn(&str) -> Result<bool>,
        whereabouts: Whereabouts,
    ) -> Result<Self> {
        let read = |text: &&str| Text::from_reader("built-in map", text.as_bytes());
        let own: Vec<_> = basis.texts.iter().map(read).collect::<Result<_>>()?;
        let texts: Vec<&Text> = own.iter().chain(files.iter().copied()).collect();
        let (framing, bus_place) = framing_in(texts[0], basis.bus == Bus::I2c)?;
        let space = basis
            .space
            .map_or_else(|| Box::new(framing.clone()) as _, |own| own());
        let mut device = Self {
            name: "sensor".to_owned(),
            map: Map::new(space, whereabouts),
            framing,
            id: None,
            sequences: BTreeMap::new(),
            defaults: Vec::new(),
            hint: String::new(),
        };
        let (mut later, mut operands) = (Vec::new(), 0);
        let mut read = |device: &mut Self, is_built_in, lines: &[Directive]| {
            let mut reader = Reader {
                device,
                sequence: None,
                is_built_in,
                operands: &mut operands,
            };
            let mut lines = lines.iter().filter(|line| line.place != bus_place);
            lines.try_for_each(|line| reader.read(line).map_err(|error| error.at(&line.place)))
        };
        for (number, text) in texts.iter().enumerate() {
            let (mut lines, is_built_in) = (device.map.extend(text, &is_mine)?, number < own.len());
            // What a built-in text says of an address must not overrule a user's line for it.
            let is_early = |line: &mut Directive| is_built_in && KINDS.contains(&&*line.words[0]);
            let early: Vec<_> = lines.extract_if(.., is_early).collect();
            read(&mut device, true, &early)?;
            later.push((is_built_in, lines));
        }
        for (is_built_in, lines) in later {
            read(&mut device, is_built_in, &lines)?;
        }
        Ok(device)
    }
}

/// It comes before all else, since it says how addresses are written. Also gives its place.
fn framing_in(text: &Text, is_i2c: bool) -> Result<(Framing, String)> {
    for (number, line) in text.lines() {
        if let Some(line) = Directive::of(text, number, line)?
            && line.words[0].eq_ignore_ascii_case("@bus")
        {
            let framing = Framing::parse(&line, is_i2c).map_err(|error| error.at(&line.place))?;
            return Ok((framing, line.place));
        }
    }
    Err(input_error!("{} has no @bus line", text.name())
        .with_hint("a description needs one, such as `@bus index=16 data=8 addr=0x10`"))
}

/// Reads the directives of one file.
struct Reader<'a> {
    device: &'a mut Device,
    /// The one that a step would belong to.
    sequence: Option<String>,
    /// A user's file may narrow a register that a built-in sequence writes, and must still load.
    is_built_in: bool,
    operands: &'a mut usize,
}

impl Reader<'_> {
    fn read(&mut self, line: &Directive) -> Result<()> {
        let (keyword, text) = (line.words[0].to_ascii_lowercase(), line.quoted.clone());
        let words: Vec<&str> = line.words[1..].iter().map(String::as_str).collect();
        let (has_text, sequence) = (!text.is_empty(), self.sequence.take());
        match (keyword.as_str(), &words[..]) {
            ("-", _) => {
                let stray =
                    || Error::input("a step must follow its @sequence, and say what it does");
                let name = sequence.filter(|_| !words.is_empty()).ok_or_else(stray)?;
                let steps = self.steps(&words, text)?.into_iter().map(|s| (None, s));
                let sequence = self.device.sequences.entry(name.clone());
                sequence.and_modify(|sequence| sequence.steps.extend(steps));
                self.sequence = Some(name);
            }
            ("@sequence", [name]) => {
                let name = self.sequence.insert(name.to_ascii_lowercase()).clone();
                let empty = self.device.own(Verify::Skip, Vec::new());
                self.device.sequences.insert(name, empty);
            }
            ("@bus", _) => refuse!("only a description has @bus, and only once"),
            ("@name", [name]) => self.device.name = (*name).to_owned(),
            ("@hint", []) if has_text => self.device.hint = text,
            ("@id", [operand, values @ ..]) if !values.is_empty() => {
                let operand = self.device.map.operand(operand, None)?;
                operand.check_readable()?;
                let model = |word: &&str| {
                    let (value, model) = word.split_once('=').unwrap_or((word, &self.device.name));
                    Ok((operand.value(value)?, model.to_ascii_uppercase()))
                };
                let models = values.iter().map(model).collect::<Result<_>>()?;
                self.device.id = Some(Id { operand, models });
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
                    check_whole(&operand).map(|()| self.add(&operand, &range))?;
                }
            }
            ("@unlock", [_]) => {
                for Assignment { operand, value, .. } in self.writes(&words)? {
                    check_whole(&operand).map(|()| self.add(&operand, &Effect::Lock(value)))?;
                }
            }
            ("@automatic", [switch, overridden @ ..]) if !overridden.is_empty() => {
                let off = self.checked(self.device.map.operand(switch, None)?, 0)?;
                let switch = off.operand.name;
                let advice = has_text.then_some(text);
                let advice = advice.unwrap_or_else(|| format!("{switch}=0 switches it off"));
                let effect = Effect::Automatic { switch, advice };
                for word in overridden {
                    for each in self.select(&[word])? {
                        // A glob stands for what the chip changes, and not for the limits it heeds.
                        if !word.contains('*') || each.register.meaning.access == Access::Volatile {
                            self.add(&each, &effect);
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
            _ => return Err(misread(&keyword)),
        }
        Ok(())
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
            ("sleep" | "expect" | "poll", _) => return Err(misread("-")),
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
    fn settings<'a>(&mut self, words: &[&'a str]) -> Result<Vec<(Operand, &'a str)>> {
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
        operands.iter().for_each(|each| self.add(each, &effect));
        Ok(())
    }

    fn add(&mut self, operand: &Operand, effect: &Effect) {
        let entry = (operand.bits, effect.clone());
        self.device.map.amend(operand.location(), |register| {
            if !register.effects.contains(&entry) {
                register.effects.push(entry.clone());
            }
        });
    }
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

/// The error for a line that is not in its keyword's form.
fn misread(keyword: &str) -> Error {
    let forms = FORMS
        .iter()
        .flat_map(|(keys, form)| keys.split(' ').map(move |key| (key, form)));
    match forms.clone().find(|(key, _)| *key == keyword) {
        Some((_, form)) => input_error!("expected {keyword} {form}"),
        None => names::unknown("directive", keyword, forms.map(|(key, _)| key)),
    }
}
