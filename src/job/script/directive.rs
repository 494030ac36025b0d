//! `sleep`, `expect` and `poll`.

use std::sync::Arc;
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::text::excerpt;
use crate::base::{names, number};
use crate::device::Target;
use crate::register::{Assignment, Map, Origin, Patience, Sequence, Step, Verify};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);
const POLL_INTERVAL: Duration = Duration::from_millis(5);

#[derive(Debug, PartialEq)]
pub enum Directive {
    Sleep(Duration),
    /// With no time, an `expect`.
    Poll(Condition, Duration),
}

/// `TARGET.OPERAND=VALUE`, before the target's map has been asked.
#[derive(Debug, PartialEq)]
pub struct Condition {
    pub target: Target,
    pub(super) equation: String,
}

impl Directive {
    pub const KEYWORDS: [&str; 3] = ["sleep", "expect", "poll"];

    pub fn target(&self) -> Option<Target> {
        match self {
            Self::Sleep(_) => None,
            Self::Poll(condition, _) => Some(condition.target),
        }
    }

    /// `None` if the words are some other command.
    pub fn parse(words: &[String]) -> Result<Option<Self>> {
        let Some((keyword, operands)) = words.split_first() else {
            return Ok(None);
        };
        Ok(Some(match keyword.to_ascii_lowercase().as_str() {
            "sleep" if operands.is_empty() => {
                refuse!("sleep needs a time, such as 500ms");
            }
            "sleep" => Self::Sleep(number::parse_time(&operands.join(" "))?),
            "expect" => Self::Poll(Condition::parse(operands)?, Duration::ZERO),
            "poll" => {
                let (rest, timeout) = take_timeout(operands)?;
                Self::Poll(Condition::parse(&rest)?, timeout)
            }
            _ => return Ok(None),
        }))
    }
}

fn take_timeout(words: &[String]) -> Result<(Vec<String>, Duration)> {
    let (mut rest, mut timeout) = (Vec::new(), None);
    let mut words = words.iter();
    while let Some(word) = words.next() {
        let time = if word.eq_ignore_ascii_case("--timeout") {
            let missing = || Error::input("--timeout needs a time, such as 500ms");
            words.next().ok_or_else(missing)?
        } else if let Some(time) = names::strip_prefix(word, "--timeout=") {
            time
        } else {
            rest.push(word.clone());
            continue;
        };
        let time = number::parse_positive_time(time).map_err(|error| error.at("--timeout"))?;
        if timeout.replace(time).is_some() {
            refuse!("--timeout is given twice");
        }
    }
    Ok((rest, timeout.unwrap_or(DEFAULT_TIMEOUT)))
}

impl Condition {
    fn parse(words: &[String]) -> Result<Self> {
        if let Some(flag) = words.iter().find(|word| word.starts_with("--")) {
            refuse!("unexpected flag `{}`", excerpt(flag));
        }
        // Joined, because people put spaces round the `=`.
        let text = words.join(" ");
        let is_one_equation = |rest: &str| rest.matches('=').count() == 1 && !rest.contains('!');
        match text.split_once('.') {
            Some((target, equation)) if is_one_equation(equation) => Ok(Self {
                target: target.parse()?,
                equation: equation.to_owned(),
            }),
            _ => Err(
                input_error!("`{}` is not one TARGET.OPERAND=VALUE", excerpt(&text))
                    .with_hint("an example is xdma.SEQ_STATE=3"),
            ),
        }
    }

    /// Reads until the value is right, or `patience` has run out. `map` is that of the target.
    pub fn sequence(&self, map: &Map, patience: Duration) -> Result<Sequence> {
        let Assignment { operand, value, .. } = map.equation(&self.equation, None)?;
        operand.check_readable()?;
        let wait = match patience {
            Duration::ZERO => String::new(),
            time => format!(", after {}", humantime::format_duration(time)),
        };
        let (target, shown) = (self.target, operand.clone());
        let accept = Arc::new(move |found| {
            if found == value {
                return Ok(());
            }
            let (name, found, wanted) = (&shown.name, shown.show(found), shown.show(value));
            Err(Error::check(format!(
                "{target}.{name} is {found}, not {wanted}{wait}"
            )))
        });
        let poll = Step::Poll(operand, POLL_INTERVAL, Patience::Time(patience), accept);
        Ok(Sequence::new(Origin::User, Verify::Skip, [poll]))
    }
}
