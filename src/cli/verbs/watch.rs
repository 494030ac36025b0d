//! `watch`.

use std::collections::HashMap;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;

use super::fields;
use super::readings::{self, Readings};
use crate::base::error::Result;
use crate::base::number;
use crate::cli::{Action, Context, flag, parse_count, warn_unused};
use crate::device::Target;

const USUAL_INTERVAL: Duration = Duration::from_millis(100);

/// Print the first values, then each change, with its time
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    readings: Readings,
    /// The time between readings [default: 100ms]
    #[arg(long, value_name = "T", value_parser = flag(number::parse_time))]
    interval: Option<Duration>,
    /// Stop after this many readings [default: run until interrupted]
    #[arg(short = 'n', long, value_name = "N", value_parser = flag(parse_count))]
    count: Option<u64>,
}

impl Args {
    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let operands = self.readings.resolve(target, context)?;
        if self.count == Some(1) && self.interval.is_some() {
            warn_unused("--interval", "there is only one reading");
        }
        let interval = self.interval.unwrap_or(USUAL_INTERVAL);
        Ok(Box::new(move |board, out| {
            let chip = board.registers(target)?;
            let mut last = HashMap::new();
            crate::cli::repeat(self.count, interval, || {
                let values = readings::read(&operands, chip)?;
                let time = humantime::format_rfc3339_millis(SystemTime::now().max(UNIX_EPOCH));
                for (place, &(ref operand, value)) in values.iter().enumerate() {
                    if last.insert(place, value) != Some(value) {
                        let text = format!("{time} {}={}", operand.name, operand.show(value));
                        let mut object = fields::json(operand, value, false);
                        object["time"] = json!(time.to_string());
                        out.item(text, || object)?;
                    }
                }
                out.flush()
            })
        }))
    }
}
