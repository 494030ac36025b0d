//! `configured`, which the udev rules ask before they grant access to a node.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Action, Context};
use crate::base::error::{Error, Result};
use crate::board::Setup;
use crate::board::config::Config;
use crate::device::{Bus, Target, block};
use crate::linux::{uio, video};
use crate::source::Buffer;

/// The rules make these links from this command's answers, so they cannot also be its question.
const OWN_LINKS: &str = "/dev/sensorctl";

/// Print what the config uses a device node for, or exit 3. It changes no device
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
                .chain(pipeline(board.setup(), &names[0]))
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
    let (capture, buffer) = match &config.capture.buffer {
        _ if setup.takes_video() => (config.video.clone(), None),
        Buffer::Udmabuf(name) => (block_node(config), Some(Path::new("/dev").join(name))),
        Buffer::Map(_) => (block_node(config), None),
    };
    let on = |bus| Target::each().filter(move |each| each.bus() == bus);
    let chips = on(Bus::I2c).chain(on(Bus::Spi));
    chips
        .map(|target| (target.name(), setup.node(target).map(PathBuf::from)))
        .chain([
            ("cs-gpio", select.map(|line| line.chip.clone())),
            ("capture", capture),
            ("buffer", buffer),
        ])
        .filter_map(|(role, node)| Some((role, node.filter(|n| !n.starts_with(OWN_LINKS))?)))
}

/// The camera's media node and subdevices. Finding them opens devices, so it is done only if `asked`
/// may be one.
fn pipeline(setup: &Setup, asked: &Path) -> impl Iterator<Item = (&'static str, PathBuf)> {
    let name = asked.file_name().unwrap_or_default().to_string_lossy();
    let may_belong = name.starts_with("media") || name.starts_with("v4l-subdev");
    let camera = setup.config.video.as_deref();
    let camera = camera.filter(|node| may_belong && !node.starts_with(OWN_LINKS));
    let nodes = camera.map(video::related_nodes).unwrap_or_default();
    nodes.into_iter().map(|node| ("pipeline", node))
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
