//! `sweep.json`: which sweep a folder holds, and the values to put back.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::text;
use crate::board::VideoMode;

pub const FORMAT: u32 = 1;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    pub sweep: BTreeMap<String, String>,
    pub flipped_from: Option<u32>,
    /// False from before the first write until all the old values are back.
    pub restored: bool,
    /// The rows that the table had when this was saved. Older folders lack it.
    #[serde(default)]
    pub steps_done: u64,
    pub old_values: Vec<Saved>,
    /// Of a V4L2 device that gives the pictures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old_mode: Option<VideoMode>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    pub target: String,
    pub register: String,
    pub width: u8,
    /// `None` where it could not be known.
    pub value: Option<u32>,
}

impl Manifest {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let damaged = |cause: serde_json::Error| input_error!("it is damaged: {cause}");
        match serde_json::from_slice(bytes).map_err(damaged)? {
            Version { format: FORMAT } => serde_json::from_slice(bytes).map_err(damaged),
            Version { format } => Err(input_error!(
                "it has format {format}, and this sensorctl reads format {FORMAT}"
            )
            .with_hint("resume with the version that began the sweep")),
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        format!("{:#}\n", serde_json::json!(self)).into_bytes()
    }

    /// The first way in which `sweep` is another one than this.
    pub fn difference(&self, sweep: &BTreeMap<String, String>) -> Option<String> {
        let mut keys = self.sweep.keys().chain(sweep.keys());
        let key = keys.find(|&key| self.sweep.get(key) != sweep.get(key))?;
        let [then, now] = [&self.sweep, sweep].map(|sweep| match sweep.get(key) {
            Some(value) => format!("`{}`", text::excerpt(value)),
            None => "none".to_owned(),
        });
        Some(format!("{}: {then} there, {now} here", text::excerpt(key)))
    }
}
