//! Why `uio_pdrv_genirq` has made no node of the capture block, and what to do about it.

use std::fs;
use std::path::Path;

const LOAD: &str = "run `modprobe uio_pdrv_genirq of_id=generic-uio`";
const DESCRIBE: &str = "give the block `compatible = \"generic-uio\"; linux,uio-name = \"mt9v032\";` in the device tree";

pub(super) fn remedy() -> String {
    let needs_binding = tree_has_unbound_block();
    let driver = if Path::new("/sys/bus/platform/drivers/uio_pdrv_genirq").exists() {
        // Its `of_id` is not in sysfs, so only a node that it passed over shows a missing one.
        if !needs_binding {
            return format!("{DESCRIBE}; uio_pdrv_genirq is loaded, and needs of_id=generic-uio");
        }
        "uio_pdrv_genirq is loaded, but has not taken the block: boot with \
         uio_pdrv_genirq.of_id=generic-uio, or remove the module and load it with that option; \
         if it has the option, `dmesg` says why"
            .into()
    } else {
        match has_module() {
            Some(true) => LOAD.into(),
            Some(false) => format!(
                "this kernel has no uio_pdrv_genirq (CONFIG_UIO_PDRV_GENIRQ), which Debian's \
                 leaves out: build it as the manual's install.md shows, then {LOAD}"
            ),
            None => {
                format!("{LOAD} (if there is no such module, install.md shows how to build it)")
            }
        }
    };
    if needs_binding {
        driver
    } else {
        format!("{driver}, and {DESCRIBE}")
    }
}

fn tree_has_unbound_block() -> bool {
    let devices = fs::read_dir("/sys/bus/platform/devices").into_iter();
    devices.flatten().flatten().any(|device| {
        let device = device.path();
        let compatible = fs::read_to_string(device.join("of_node/compatible")).unwrap_or_default();
        compatible.split('\0').any(|name| name == "generic-uio") && !device.join("driver").exists()
    })
}

/// Whether `modprobe` would find it. `None` where the running kernel has no list of modules.
fn has_module() -> Option<bool> {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").ok()?;
    let list = fs::read_to_string(format!("/lib/modules/{}/modules.dep", release.trim())).ok()?;
    Some(list.contains("uio_pdrv_genirq.ko"))
}
