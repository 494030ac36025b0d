//! `configured`, which the udev rules ask before they grant access to a node.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Action, Context};
use crate::base::error::{Error, Result};
use crate::board::Setup;
use crate::board::config::Config;
use crate::device::{Bus, Target, block};
use crate::linux::uio;
use crate::source::Buffer;

/// The rules make these links from this command's answers, so they cannot also be its question.
const OWN_LINKS: &str = "/dev/sensorctl";

/// Print what the config uses a device node for, or exit 3. It opens no device
#[derive(clap::Args)]
pub struct Args {
    /// The node, and any links to it that udev is about to make; relative to /dev
    #[arg(value_name = "NODE", required = true)]
    names: Vec<PathBuf>,
}

impl Args {
    pub fn prepare(self, _: &Context) -> Result<Action> {
        Ok(Box::new(move |board, out| {
            let in_dev = |name| resolved(&Path::new("/dev").join(name));
            let names: Vec<PathBuf> = self.names.iter().map(in_dev).collect();
            let roles: Vec<&str> = nodes(board.setup())
                .filter(|(_, node)| names.contains(&resolved(node)))
                .map(|(role, _)| role)
                .collect();
            if roles.is_empty() {
                let node = names[0].display();
                return Err(Error::check(format!("the config does not name {node}")));
            }
            out.item(roles.join(" "), || json!({"roles": roles}))
        }))
    }
}

fn nodes(setup: &Setup) -> impl Iterator<Item = (&'static str, PathBuf)> {
    let config = &setup.config;
    let select = config.spi.select.as_ref();
    let buffer = match &config.capture.buffer {
        Buffer::Udmabuf(name) => Some(Path::new("/dev").join(name)),
        Buffer::Map(_) => None,
    };
    let on = |bus| Target::each().filter(move |each| each.bus() == bus);
    let chips = on(Bus::I2c).chain(on(Bus::Spi));
    chips
        .map(|target| (target.name(), setup.node(target).map(PathBuf::from)))
        .chain([
            ("cs-gpio", select.map(|line| line.chip.clone())),
            ("capture", block_node(config)),
            ("buffer", buffer),
        ])
        .filter_map(|(role, node)| Some((role, node.filter(|n| !n.starts_with(OWN_LINKS))?)))
}

fn block_node(config: &Config) -> Option<PathBuf> {
    let named = config.uio.as_deref();
    let named = named.filter(|name| !Path::new(name).starts_with(OWN_LINKS));
    match named.unwrap_or(block::DEFAULT_NAME) {
        path if path.contains('/') => Some(path.into()),
        name => uio::Device::find(name).ok().map(|device| device.node),
    }
}

fn resolved(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.into())
}
