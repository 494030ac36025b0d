//! Whether a spidev node's chip select can be active high, from sysfs and the device tree.
//!
//! The kernel accepts `SPI_CS_HIGH` in two cases where the pin does not follow: a select that is
//! a GPIO takes its polarity from the device tree alone, and a DesignWare controller cannot
//! invert its own (`dw_spi_set_cs`).

use std::path::Path;
use std::{fmt, fs};

use super::node;

pub(super) const REMEDY: &str = "put `spi-cs-high;` on the spidev node in the device tree and \
    GPIO_ACTIVE_HIGH in its `cs-gpios` (on a Raspberry Pi: dtoverlay=spi0-1cs-inverted), \
    or wire chip select to a free line and give --cs-gpio";

const CONTROLLER_REMEDY: &str = "wire chip select to a GPIO line, and either give --cs-gpio or \
    name the line in `cs-gpios` with `spi-cs-high;` on the spidev node; or put an inverter on the pin";

const DESIGNWARE_DRIVERS: [&str; 3] = ["dw_spi_mmio", "dw_spi_pci", "bt1-sys-ssi"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    High,
    /// Low until a program asks for high, which works with the controller's own chip select.
    Settable,
    Unknown,
    LowInTree,
    LowInController,
}

impl Polarity {
    /// What makes chip select active high.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::LowInController => CONTROLLER_REMEDY,
            _ => REMEDY,
        }
    }
}

impl fmt::Display for Polarity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::High => "chip select active high in the device tree",
            Self::Settable => "chip select set active high at each use",
            Self::Unknown => "chip select of a polarity that no device tree states",
            Self::LowInTree => {
                "the device tree holds chip select active low, and the sensor needs high"
            }
            Self::LowInController => {
                "a DesignWare controller's own chip select stays active low, and the sensor needs high"
            }
        })
    }
}

pub fn polarity(node: &Path) -> Polarity {
    node::sysfs(node).map_or(Polarity::Unknown, |folder| {
        polarity_of(&folder.join("device"))
    })
}

/// `device` is the SPI device's folder in sysfs, which lies in its controller's.
fn polarity_of(device: &Path) -> Polarity {
    let driver = fs::read_link(device.join("../device/driver")).unwrap_or_default();
    let is_designware = DESIGNWARE_DRIVERS.iter().any(|name| driver.ends_with(name));
    let tree_node = fs::canonicalize(device.join("of_node")).ok();
    let is_gpio = tree_node.as_deref().is_some_and(select_is_gpio);
    match tree_node {
        _ if is_designware && !is_gpio => Polarity::LowInController,
        None => Polarity::Unknown,
        Some(node) if node.join("spi-cs-high").exists() => Polarity::High,
        Some(_) if is_gpio => Polarity::LowInTree,
        Some(_) => Polarity::Settable,
    }
}

/// `cs-gpios` has an entry for each select: a lone 0 for the controller's own, or else a GPIO
/// chip's phandle and as many cells as that chip asks for.
fn select_is_gpio(tree_node: &Path) -> bool {
    let root = tree_node.ancestors().find(|node| node.ends_with("base"));
    let select = first_cell(tree_node, "reg").unwrap_or(0);
    let mut list = cells(&tree_node.join(".."), "cs-gpios").into_iter();
    for _ in 0..select {
        match list.next() {
            None => break,
            Some(0) => {}
            Some(phandle) => {
                let width = root.and_then(|root| gpio_cells(root, phandle));
                list.by_ref()
                    .take(width.unwrap_or(2) as usize)
                    .for_each(drop);
            }
        }
    }
    list.next().is_some_and(|phandle| phandle != 0)
}

/// `#gpio-cells` of the node with this phandle, at or below `node`.
fn gpio_cells(node: &Path, phandle: u32) -> Option<u32> {
    if first_cell(node, "phandle") == Some(phandle) {
        return first_cell(node, "#gpio-cells");
    }
    fs::read_dir(node)
        .ok()?
        .flatten()
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
        .find_map(|child| gpio_cells(&child.path(), phandle))
}

fn first_cell(node: &Path, property: &str) -> Option<u32> {
    cells(node, property).first().copied()
}

fn cells(node: &Path, property: &str) -> Vec<u32> {
    let bytes = fs::read(node.join(property)).unwrap_or_default();
    let (words, _) = bytes.as_chunks();
    words.iter().copied().map(u32::from_be_bytes).collect()
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    /// A device on select 2 of a controller, with a GPIO chip of phandle 7 and three cells.
    fn polarity_with(driver: &str, cs_gpios: &[u32], is_marked_high: bool) -> Polarity {
        let sys = tempfile::tempdir().unwrap();
        let path = |name: &str| sys.path().join(name);
        let put = |name: &str, cells: &[u32]| {
            let bytes: Vec<u8> = cells.iter().flat_map(|cell| cell.to_be_bytes()).collect();
            fs::create_dir_all(path(name).parent().unwrap()).unwrap();
            fs::write(path(name), bytes).unwrap();
        };
        put("base/soc/gpio/phandle", &[7]);
        put("base/soc/gpio/#gpio-cells", &[3]);
        put("base/soc/spi/cs-gpios", cs_gpios);
        put("base/soc/spi/sensor/reg", &[2]);
        if is_marked_high {
            put("base/soc/spi/sensor/spi-cs-high", &[]);
        }
        let device = path("spi0/spi0.2");
        fs::create_dir_all(&device).unwrap();
        assert_eq!(polarity_of(&device), Polarity::Unknown);
        fs::create_dir(path("spi0/device")).unwrap();
        symlink(path(driver), path("spi0/device/driver")).unwrap();
        symlink(path("base/soc/spi/sensor"), device.join("of_node")).unwrap();
        polarity_of(&device)
    }

    const OURS_IS_GPIO: &[u32] = &[7, 1, 4, 0, 0, 7, 1, 5, 0];
    const ONLY_OTHERS_ARE: &[u32] = &[7, 1, 4, 1, 7, 1, 5, 1, 0];

    #[test]
    fn polarity_follows_the_device_tree() {
        let polarity = |cs_gpios, is_high| polarity_with("cdns-spi", cs_gpios, is_high);
        assert_eq!(polarity(&[], false), Polarity::Settable);
        assert_eq!(polarity(ONLY_OTHERS_ARE, false), Polarity::Settable);
        assert_eq!(polarity(OURS_IS_GPIO, false), Polarity::LowInTree);
        assert_eq!(polarity(OURS_IS_GPIO, true), Polarity::High);
    }

    #[test]
    fn a_designware_controller_needs_a_gpio_whatever_the_tree_asks_for() {
        let polarity = |cs_gpios, is_high| polarity_with("dw_spi_mmio", cs_gpios, is_high);
        assert_eq!(polarity(&[], false), Polarity::LowInController);
        assert_eq!(polarity(&[], true), Polarity::LowInController);
        assert_eq!(polarity(ONLY_OTHERS_ARE, true), Polarity::LowInController);
        assert_eq!(polarity(OURS_IS_GPIO, false), Polarity::LowInTree);
        assert_eq!(polarity(OURS_IS_GPIO, true), Polarity::High);
    }
}
