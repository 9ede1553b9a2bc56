// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Which container a binder device belongs to.

use crate::error::{Request, Result};
use crate::{ioctl, Id, HOST};
use std::fs::File;
use std::path::Path;

pub(crate) fn open_node(path: &Path) -> Result<File> {
    let opened = File::options().read(true).write(true).open(path);
    opened.map_err(|error| Request::Open(path.into()).failed(error))
}

/// The caller's binder device: `/dev/binder`, or `/dev/binderfs/binder` if only that exists.
pub fn default_binder_device() -> &'static Path {
    let usual = Path::new("/dev/binder");
    let binderfs = Path::new("/dev/binderfs/binder");
    if !usual.exists() && binderfs.exists() {
        binderfs
    } else {
        usual
    }
}

/// The caller's container, as [`default_binder_device`] tells it.
pub fn current_container() -> Result<Id> {
    container_of(default_binder_device())
}

/// The container that a binder device belongs to. The real binder belongs to [`HOST`].
///
/// This opens the device, so a container that is not running is in the stack for a moment.
pub fn container_of(binder_device: impl AsRef<Path>) -> Result<Id> {
    let path = binder_device.as_ref();
    match ioctl::GET_CURRENT_CONTAINER(&open_node(path)?, 0) {
        Err(error) if error.raw_os_error() == Some(libc::EINVAL) => Ok(HOST),
        result => result.map_err(|error| Request::Identify(path.into()).failed(error)),
    }
}
