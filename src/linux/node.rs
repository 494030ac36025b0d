//! Device nodes and their sysfs attributes.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{OFlags, major, minor};

use crate::base::error::{Error, Result};

/// A kind of character device.
pub struct Class {
    /// Its folder in /sys/class.
    pub subsystem: &'static str,
    /// How its nodes' names begin.
    prefix: &'static str,
    /// What makes the nodes appear.
    pub(super) remedy: fn() -> String,
}

pub const I2C: Class = Class {
    subsystem: "i2c-dev",
    prefix: "i2c-",
    remedy: || {
        "run `modprobe i2c-dev`, and give the adapter `status = \"okay\";` in the device tree"
            .into()
    },
};
pub const SPI: Class = Class {
    subsystem: "spidev",
    prefix: "spidev",
    remedy: || {
        "run `modprobe spidev`, and give the SPI controller a child with \
         `compatible = \"rohm,dh2228fv\"; spi-cs-high;` in the device tree"
            .into()
    },
};
pub const UIO: Class = Class {
    subsystem: "uio",
    prefix: "uio",
    remedy: super::genirq::remedy,
};
pub const UDMABUF: Class = Class {
    subsystem: "u-dma-buf",
    prefix: "udmabuf",
    remedy: || "run `modprobe u-dma-buf udmabuf0=4194304`".into(),
};
pub const VIDEO: Class = Class {
    subsystem: "video4linux",
    prefix: "video",
    remedy: || {
        "plug the camera in, or load its device-tree overlay; `dmesg` shows whether its driver \
         found the sensor"
            .into()
    },
};
pub(super) const SUBDEVICE: Class = Class {
    prefix: "v4l-subdev",
    ..VIDEO
};
pub(super) const MEDIA: Class = Class {
    subsystem: "media",
    prefix: "media",
    ..VIDEO
};

impl Class {
    /// The nodes in /dev, shortest name first so that 2 comes before 10.
    pub fn nodes(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir("/dev").into_iter().flatten().flatten();
        let mut nodes: Vec<PathBuf> = entries
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(self.prefix))
            .map(|entry| entry.path())
            .collect();
        nodes.sort_by_key(|node| (node.as_os_str().len(), node.clone()));
        nodes
    }

    /// The nodes that are present, or how to get some.
    pub fn advice(&self) -> String {
        let nodes: Vec<String> = self
            .nodes()
            .iter()
            .map(|n| n.display().to_string())
            .collect();
        if nodes.is_empty() {
            format!(
                "there is no /dev/{}* here: {}",
                self.prefix,
                (self.remedy)()
            )
        } else {
            format!("present: {}", nodes.join(", "))
        }
    }

    /// Opens a node for reading and writing, once it is known to be of this class.
    pub fn open(&self, path: &Path) -> Result<File> {
        let cannot_open = |cause: io::Error| {
            let kind = cause.kind();
            let error = Error::io(format_args!("cannot open {}", path.display()), cause);
            match kind {
                io::ErrorKind::NotFound => error.with_hint(self.advice()),
                io::ErrorKind::PermissionDenied => error.with_hint(format!(
                    "run as root, or join the group that `ls -lL {}` shows; if that is root, \
                     name the device in /etc/sensorctl/config.toml and install the udev rules",
                    path.display()
                )),
                _ => error,
            }
        };
        let is_device = fs::metadata(path)
            .map_err(cannot_open)?
            .file_type()
            .is_char_device();
        // Without sysfs the class is not known, and the first ioctl has to tell.
        let subsystem = sysfs(path).and_then(|folder| fs::read_link(folder.join("subsystem")).ok());
        if !is_device || subsystem.is_some_and(|found| !found.ends_with(self.subsystem)) {
            let message = format!("{} is no {} node", path.display(), self.subsystem);
            return Err(Error::device(message).with_hint(self.advice()));
        }
        let flags = OFlags::NOCTTY.bits() as i32;
        File::options()
            .read(true)
            .write(true)
            .custom_flags(flags)
            .open(path)
            .map_err(cannot_open)
    }
}

/// The sysfs folder of a node, whatever the node is called.
pub fn sysfs(node: &Path) -> Option<PathBuf> {
    let device = fs::metadata(node).ok()?.rdev();
    fs::canonicalize(format!("/sys/dev/char/{}:{}", major(device), minor(device))).ok()
}

pub(super) fn required_sysfs(node: &Path) -> Result<PathBuf> {
    sysfs(node).ok_or_else(|| {
        device_error!("{} has no entry in sysfs", node.display()).with_hint("mount sysfs on /sys")
    })
}

pub fn attribute(folder: &Path, name: &str) -> Result<String> {
    let path = folder.join(name);
    let text = fs::read_to_string(&path)
        .map_err(|cause| Error::io(format_args!("cannot read {}", path.display()), cause))?;
    Ok(text.trim().to_owned())
}

/// An attribute that is hexadecimal with `0x`, or else decimal.
pub(super) fn numeric_attribute(folder: &Path, name: &str) -> Result<u64> {
    let text = attribute(folder, name)?;
    let number = match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    number.map_err(|_| device_error!("{}/{name} is no number: {text}", folder.display()))
}
