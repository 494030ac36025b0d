//! Starting a thread that has a name.

use std::thread::{Builder, JoinHandle};

use crate::base::error::{Error, Result};

pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    let spawned = Builder::new().name(name.into()).spawn(work);
    spawned.map_err(|cause| Error::io(format_args!("cannot start the {name} thread"), cause))
}
