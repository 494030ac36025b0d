//! The folder for what outlives a command but not a reboot.

use std::fs::{self, DirBuilder, File, Permissions};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, OFlags};

use crate::base::error::{Error, Result};

/// The package makes this one, so that the service and its group's members share a shadow.
const SYSTEM_FOLDER: &str = "/run/sensorctl";

#[derive(Clone)]
pub struct StateFolder(PathBuf);

impl StateFolder {
    pub fn open() -> Result<Self> {
        let variable = |name| {
            std::env::var_os(name)
                .filter(|v| !v.is_empty())
                .map(PathBuf::from)
        };
        let is_writable = |path: &Path| rustix::fs::access(path, Access::WRITE_OK).is_ok();
        if let Some(chosen) = variable("SENSORCTL_STATE_DIR") {
            fs::create_dir_all(&chosen).map_err(|cause| cannot_use(&chosen, cause))?;
            Ok(Self(chosen))
        } else if is_writable(SYSTEM_FOLDER.as_ref()) {
            Ok(Self(SYSTEM_FOLDER.into()))
        } else if let Some(runtime) = variable("XDG_RUNTIME_DIR").filter(|path| is_writable(path)) {
            Self::private(runtime.join("sensorctl"))
        } else {
            let memory = Path::new("/dev/shm");
            let parent = if is_writable(memory) {
                memory.into()
            } else {
                std::env::temp_dir()
            };
            Self::private(parent.join(format!("sensorctl-{}", rustix::process::geteuid().as_raw())))
        }
    }

    /// In a folder that all can write to, someone else may have made this one first.
    fn private(path: PathBuf) -> Result<Self> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&path);
        let found = made.and_then(|()| fs::symlink_metadata(&path));
        let found = found.map_err(|cause| cannot_use(&path, cause))?;
        if !found.is_dir() || found.uid() != rustix::process::geteuid().as_raw() {
            return Err(cannot_use(
                &path,
                std::io::Error::other("it is not this user's own folder"),
            ));
        }
        Ok(Self(path))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Opens a file for reading and writing, making it if need be.
    pub fn file(&self, name: &str) -> Result<File> {
        let path = self.path(name);
        let mut options = File::options();
        options
            .read(true)
            .write(true)
            .custom_flags(OFlags::NOFOLLOW.bits() as i32);
        let file = match options.clone().create_new(true).open(&path) {
            // Whatever the umask, the folder's group must be able to keep it up to date.
            Ok(new) => new
                .set_permissions(Permissions::from_mode(0o660))
                .map(|()| new),
            Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => options.open(&path),
            Err(cause) => Err(cause),
        };
        file.map_err(|cause| cannot_use(&path, cause))
    }
}

fn cannot_use(path: &Path, cause: std::io::Error) -> Error {
    Error::io(
        format_args!("cannot keep state in {}", path.display()),
        cause,
    )
    .with_hint("set SENSORCTL_STATE_DIR to a folder that you can write to")
}
