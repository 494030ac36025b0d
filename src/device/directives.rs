//! Reading a description: a map whose `@` lines tell the rest of what is known of the chip.

use std::sync::Arc;
use std::time::Duration;

use super::description::{Device, Id};
use super::framing::{Bus, Framing};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, excerpt};
use crate::base::{names, number};
use crate::register::{
    Access, AddressSpace, Assignment, Directive, Effect, Map, Operand, Patience, Poll, Register,
    Selection, Step, Verify, Whereabouts,
};

/// Keywords, and what follows each of them.
const FORMS: [(&str, &str); 10] = [
    ("@name @sequence", "NAME"),
    ("@id", "OPERAND VALUE[=MODEL]…"),
    ("@hint", "\"TEXT\""),
    ("@default", "MODEL|all OPERAND=VALUE…"),
    ("@range", "MODEL OPERAND=LOW..HIGH…"),
    ("@unlock", "OPERAND=VALUE"),
    ("@automatic", "SWITCH OPERAND…"),
    ("@hazard @together", "OPERAND… \"TEXT\""),
    (
        "@dump @volatile @port @keep @resizes @restarts @length",
        "OPERAND…",
    ),
    (
        "-",
        "sleep TIME, expect OPERAND=VALUE or poll OPERAND=VALUE",
    ),
];

/// Intel's kernel driver for the MT9V113 polls this often, for this long.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const USUAL_PATIENCE: Duration = Duration::from_secs(2);
/// A sequence is deaf to signals.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// Over all the directives, whose ranges could otherwise take any time and memory.
const MOST_OPERANDS: usize = 1 << 18;

impl Device {
    /// A built-in description, alone.
    pub(super) fn built_in(own: &[&str], bus: Bus, space: Option<Box<dyn AddressSpace>>) -> Self {
        Self::parse((own, &[]), bus, space, |_| Ok(true), |_| None).expect("a built-in description")
    }

    /// Built-in texts and then the user's files. The first of them all has the `@bus`.
    pub(super) fn parse(
        (own, files): (&[&str], &[&Text]),
        bus: Bus,
        space: Option<Box<dyn AddressSpace>>,
        is_mine: impl Fn(&str) -> Result<bool>,
        whereabouts: Whereabouts,
    ) -> Result<Self> {
        let own = own
            .iter()
            .map(|text| Text::from_bytes("built-in map", text.as_bytes()));
        let own = own.collect::<Result<Vec<_>>>()?;
        let texts: Vec<&Text> = own.iter().chain(files.iter().copied()).collect();
        let (framing, bus_place) = framing_in(texts[0], bus == Bus::I2c)?;
        let space = space.unwrap_or_else(|| Box::new(framing.clone()));
        let (mut map, mut files) = (Map::new(space, whereabouts), Vec::new());
        for text in &texts {
            files.push(map.extend(text, &is_mine)?);
        }
        let (id, sequences, defaults, hint) = Default::default();
        let name = "sensor".to_owned();
        let mut reader = Reader {
            device: Self {
                name,
                map,
                framing,
                id,
                sequences,
                defaults,
                hint,
            },
            is_in_sequence: false,
            is_built_in: true,
            operands: 0,
        };
        for (number, lines) in files.iter().enumerate() {
            (reader.is_built_in, reader.is_in_sequence) = (number < own.len(), false);
            for line in lines.iter().filter(|line| line.place != bus_place) {
                reader.read(line).map_err(|error| error.at(&line.place))?;
            }
        }
        Ok(reader.device)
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
    Err(Error::input(format!("{} has no @bus line", text.name()))
        .with_hint("a description needs one, such as `@bus index=16 data=8 addr=0x10`"))
}

struct Reader {
    device: Device,
    is_in_sequence: bool,
    /// A user's file may narrow a register that a built-in sequence writes, and must still load.
    is_built_in: bool,
    operands: usize,
}

impl Reader {
    fn read(&mut self, line: &Directive) -> Result<()> {
        let (keyword, text) = (line.words[0].to_ascii_lowercase(), line.quoted.clone());
        let words: Vec<&str> = line.words[1..].iter().map(String::as_str).collect();
        let was_in_sequence = std::mem::replace(
            &mut self.is_in_sequence,
            keyword == "-" || keyword == "@sequence",
        );
        let has_text = !text.is_empty();
        match (keyword.as_str(), &words[..]) {
            ("-", [_, ..]) if was_in_sequence => {
                let steps = self.steps(&words, text)?;
                if let Some((_, sequence)) = self.device.sequences.last_mut() {
                    sequence
                        .steps
                        .extend(steps.into_iter().map(|step| (None, step)));
                }
            }
            ("-", _) => {
                return Err(Error::input(
                    "a step must follow its @sequence, and say what it does",
                ));
            }
            ("@bus", _) => return Err(Error::input("only a description has @bus, and only once")),
            ("@name", [name]) => self.device.name = (*name).to_owned(),
            ("@hint", []) if has_text => self.device.hint = text,
            ("@sequence", [name]) => {
                let sequence = self.device.own(Verify::Skip, []);
                self.device
                    .sequences
                    .push((name.to_ascii_lowercase(), sequence));
            }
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
                let model = (!model.eq_ignore_ascii_case("all"))
                    .then(|| self.model(model))
                    .transpose()?;
                for (operand, value) in self.settings(settings)? {
                    let write = self.checked(operand.value(value)?, whole(operand)?)?;
                    self.device.defaults.push((model.clone(), write));
                }
            }
            ("@range", [model, settings @ ..]) if !settings.is_empty() => {
                for (operand, range) in self.settings(settings)? {
                    let range = Effect::Range(self.model(model)?, operand.bits.parse_range(range)?);
                    self.add(&whole(operand)?, &range);
                }
            }
            ("@unlock", [_]) => {
                for (operand, value) in self.settings(&words)? {
                    let open = self.checked(operand.value(value)?, whole(operand)?)?;
                    self.add(&open.operand, &Effect::Lock(open.value));
                }
            }
            ("@automatic", [switch, overridden @ ..]) if !overridden.is_empty() => {
                let switch = self
                    .checked(0, self.device.map.operand(switch, None)?)?
                    .operand
                    .name;
                let advice = if has_text {
                    text
                } else {
                    format!("{switch}=0 switches it off")
                };
                let effect = Effect::Automatic { switch, advice };
                for word in overridden {
                    // A glob stands for what the chip changes, and not for the limits that it heeds.
                    let is_meant = |each: &&Operand| {
                        !word.contains('*') || each.register.meaning.access == Access::Volatile
                    };
                    self.select(word)?
                        .operands()
                        .iter()
                        .filter(is_meant)
                        .for_each(|each| self.add(each, &effect));
                }
            }
            ("@volatile", [_, ..]) => {
                self.amend(&words, |each| each.meaning.access = Access::Volatile)?
            }
            ("@port", [_, ..]) => self.amend(&words, |each| each.port = true)?,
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

    fn steps(&mut self, words: &[&str], goal: String) -> Result<Vec<Step>> {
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
                let settings = self.settings(words)?.into_iter();
                return settings
                    .map(|(operand, value)| {
                        Ok(Step::Write(vec![
                            self.checked(operand.value(value)?, operand)?,
                        ]))
                    })
                    .collect();
            }
        };
        let wanted = self.device.map.equation(equation, None)?;
        if !self.is_built_in {
            wanted.operand.check_readable()?;
        }
        let goal = if goal.is_empty() {
            format!("show {wanted}")
        } else {
            goal
        };
        let failure = match patience {
            Some(time) => Error::device(format!(
                "the chip did not {goal} within {} s",
                time.as_secs_f64()
            )),
            None => Error::check(format!("the chip did not {goal}")),
        };
        Ok(vec![Step::Poll(Poll {
            operand: wanted.operand,
            accept: Arc::new(move |found| {
                (found == wanted.value)
                    .then_some(())
                    .ok_or_else(|| failure.clone())
            }),
            interval: POLL_INTERVAL,
            patience: Patience::Readings(
                patience
                    .unwrap_or_default()
                    .div_duration_f64(POLL_INTERVAL)
                    .ceil() as u32,
            ),
        })])
    }

    fn checked(&self, value: u32, operand: Operand) -> Result<Assignment> {
        if !self.is_built_in {
            Assignment::unchecked(operand.clone(), value)
                .checked(false)
                .map_err(|error| Error::input(error.to_string()))?;
        }
        Ok(Assignment::trusted(operand, value))
    }

    fn model(&self, name: &str) -> Result<String> {
        let models = self.device.id.iter().flat_map(|id| &id.models);
        let choices: Vec<_> = models.map(|(_, model)| (model.as_str(), model)).collect();
        names::choose("model", name, &choices).cloned()
    }

    fn count(&mut self, operands: usize) -> Result<()> {
        self.operands += operands;
        if self.operands > MOST_OPERANDS {
            return Err(Error::input(format!(
                "the directives cover at most {MOST_OPERANDS} registers in all"
            )));
        }
        Ok(())
    }

    fn select(&mut self, word: &str) -> Result<Selection> {
        let selection = self.device.map.select(word, None)?;
        self.count(selection.operands().len()).map(|()| selection)
    }

    /// Each operand of `OPERANDS=TEXT` words, with its text.
    fn settings<'a>(&mut self, words: &[&'a str]) -> Result<Vec<(Operand, &'a str)>> {
        let mut settings = Vec::new();
        for word in words {
            let no_value = || {
                Error::input(format!(
                    "`{}` has no value: write OPERAND=VALUE",
                    excerpt(word)
                ))
            };
            let (operands, text) = word.split_once('=').ok_or_else(no_value)?;
            settings.extend(
                self.select(operands)?
                    .operands()
                    .iter()
                    .map(|each| (each.clone(), text)),
            );
        }
        Ok(settings)
    }

    fn amend(&mut self, words: &[&str], change: fn(&mut Register)) -> Result<()> {
        for word in words {
            for operand in self.select(word)?.operands() {
                self.device
                    .map
                    .amend(whole(operand.clone())?.location(), change);
            }
        }
        Ok(())
    }

    fn mark(&mut self, words: &[&str], effect: Effect) -> Result<()> {
        for word in words {
            self.select(word)?
                .operands()
                .iter()
                .for_each(|each| self.add(each, &effect));
        }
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

fn whole(operand: Operand) -> Result<Operand> {
    if operand.is_whole() {
        return Ok(operand);
    }
    Err(Error::input(format!(
        "{} is not a whole register",
        operand.name
    )))
}

fn short_time(text: &str) -> Result<Duration> {
    match number::parse_time(text)? {
        time if time <= LONGEST_WAIT => Ok(time),
        _ => Err(Error::input(format!(
            "a step waits at most {LONGEST_WAIT:?}, not {text}"
        ))),
    }
}

/// The error for a line that is not in its keyword's form.
fn misread(keyword: &str) -> Error {
    let form = |(keywords, form): &(&str, &str)| {
        keywords
            .split(' ')
            .any(|each| each == keyword)
            .then(|| format!("expected {keyword} {form}"))
    };
    let known = FORMS.iter().flat_map(|(keywords, _)| keywords.split(' '));
    FORMS
        .iter()
        .find_map(form)
        .map_or_else(|| names::unknown("directive", keyword, known), Error::input)
}
