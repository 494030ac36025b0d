//! `watch`.

use std::rc::Rc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;

use super::{Readings, fields};
use crate::chip::Target;
use crate::cli::output::Out;
use crate::cli::{Action, Context, flag, parse_count};
use crate::error::Result;
use crate::{number, register};

/// Print the first values, then each change, with its time
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    readings: Readings,
    /// The time between readings
    #[arg(long, value_name = "T", default_value = "100ms", value_parser = flag(number::parse_time))]
    interval: Duration,
    /// Stop after this many readings [default: run until interrupted]
    #[arg(short = 'n', long, value_name = "N", value_parser = flag(parse_count))]
    count: Option<u64>,
}

impl Args {
    pub fn prepare(self, target: Target, context: Rc<Context>) -> Result<Action> {
        let operands = self.readings.resolve(target, &context)?;
        Ok(Box::new(move |board| {
            let chip = board.registers(target)?;
            let mut out = Out::new(&context);
            let mut last = vec![None; operands.len()];
            crate::cli::repeat(self.count, self.interval, || {
                let values = register::peek_all(chip, &operands)?;
                let time = humantime::format_rfc3339_millis(SystemTime::now().max(UNIX_EPOCH));
                for ((operand, value), last) in operands.iter().zip(values).zip(&mut last) {
                    if last.replace(value) != Some(value) {
                        out.item(
                            format_args!("{time} {}={}", operand.name, operand.show(value)),
                            || {
                                let mut object = fields::json(operand, value, false);
                                object["time"] = json!(time.to_string());
                                object
                            },
                        )?;
                    }
                }
                out.flush()
            })
        }))
    }
}
