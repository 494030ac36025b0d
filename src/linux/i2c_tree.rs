//! The I2C buses, and the chips on them, as sysfs lists them. Reading this sends nothing.

use std::fs;
use std::path::{Path, PathBuf};

use super::node::{attribute, sysfs};

const DEVICES: &str = "/sys/bus/i2c/devices";

pub struct Adapter {
    pub number: u32,
    pub name: String,
}

/// A chip that a device tree, ACPI or a user has told the kernel of.
#[derive(Clone)]
pub struct Client {
    pub address: u8,
    pub name: String,
    pub driver: Option<String>,
    /// Runtime power management has switched it off.
    pub is_suspended: bool,
}

fn entries() -> impl Iterator<Item = (String, PathBuf)> {
    let entries = fs::read_dir(DEVICES).into_iter().flatten().flatten();
    entries.map(|entry| (entry.file_name().to_string_lossy().into(), entry.path()))
}

fn number_in(name: &str) -> Option<u32> {
    name.strip_prefix("i2c-")?.parse().ok()
}

pub fn adapters() -> Vec<Adapter> {
    let adapter = |(entry, folder): (String, PathBuf)| {
        let (number, name) = (
            number_in(&entry)?,
            attribute(&folder, "name").unwrap_or_default(),
        );
        Some(Adapter { number, name })
    };
    let mut adapters: Vec<_> = entries().filter_map(adapter).collect();
    adapters.sort_by_key(|adapter| adapter.number);
    adapters
}

/// The bus behind a node, whatever the node is called.
pub fn bus_number(node: &Path) -> Option<u32> {
    number_in(
        sysfs(node)
            .as_deref()
            .unwrap_or(node)
            .file_name()?
            .to_str()?,
    )
}

/// By address. Those with 10-bit addresses are left out.
pub fn clients(bus: u32) -> Vec<Client> {
    let folder = Path::new(DEVICES).join(format!("i2c-{bus}"));
    let children = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut clients: Vec<_> = children
        .filter_map(|entry| client(bus, &entry.path()))
        .collect();
    clients.sort_by_key(|client| client.address);
    clients
}

/// Its folder is `BUS-ADDRESS`, except that ACPI's is named after the chip and hides the address.
fn client(bus: u32, folder: &Path) -> Option<Client> {
    let digits = folder
        .file_name()?
        .to_str()?
        .strip_prefix(&format!("{bus}-"))?;
    let driver = fs::read_link(folder.join("driver")).ok();
    Some(Client {
        address: u8::from_str_radix(digits, 16).ok()?,
        name: attribute(folder, "name").ok()?,
        driver: driver.and_then(|link| Some(link.file_name()?.to_string_lossy().into())),
        is_suspended: attribute(folder, "power/runtime_status").is_ok_and(|s| s == "suspended"),
    })
}
