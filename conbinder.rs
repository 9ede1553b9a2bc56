// SPDX-License-Identifier: GPL-2.0

//! conbinder: one binder driver, and chosen services of the host, for many containers.
//!
//! Each container gets a device that forwards to the real binder and keeps its service names
//! private. `Documentation/design.rst` explains how, and why in this way.

// A panic is an oops, and most values here are a container's to choose.
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]
// Without `/dev/container`, what only it calls is left to the compiler to drop.
#![cfg_attr(not(CONFIG_ANDROID_CONTAINER), allow(dead_code))]

#[cfg(CONFIG_ANDROID_CONTAINER)]
mod container;
#[allow(unreachable_pub)] // Cargo builds it as a library too.
mod decisions;
mod device;
mod driver;
mod proc_features;
mod proc_sharedservices;
mod proc_status;
#[allow(unreachable_pub)] // The tools use it as a library.
mod protocol;
mod sys;

use kernel::{c_str, prelude::*, sync::Arc};

use crate::device::DeviceSet;
use crate::driver::{Driver, Settings};
use crate::proc_features::FeaturesFile;
use crate::proc_sharedservices::SharedServicesFile;
use crate::proc_status::StatusFile;
use crate::sys::proc;

module! {
    type: Conbinder,
    name: "conbinder",
    authors: ["The conbinder developers"],
    description: "Virtual binder devices that let containers share chosen services",
    license: "GPL",
}

/// The loaded module. Its parts stop in the order of the fields.
struct Conbinder {
    #[cfg(CONFIG_ANDROID_CONTAINER)]
    _control: container::Registration,
    _features: proc::Registration<FeaturesFile>,
    _status: proc::Registration<StatusFile>,
    _shares: proc::Registration<SharedServicesFile>,
    _devices: Arc<DeviceSet>,
}

impl kernel::Module for Conbinder {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let driver = Driver::new(Settings::from_parameters()?)?;
        let devices = DeviceSet::new(driver.clone())?;
        let directory = proc::Directory::new(c_str!("conbinder"))?;
        let module = Self {
            _features: proc::Registration::new(directory.clone(), driver.clone())?,
            _shares: proc::Registration::new(directory.clone(), driver)?,
            _status: proc::Registration::new(directory, devices.clone())?,
            // Last, because its uevent tells user space that the rest is there.
            #[cfg(CONFIG_ANDROID_CONTAINER)]
            _control: container::register(devices.clone())?,
            _devices: devices.clone(),
        };
        // A module that fails to load is freed even if it has open files, so none opens earlier.
        devices.start();
        Ok(module)
    }
}
