// SPDX-License-Identifier: GPL-2.0

//! The uevents of a misc device.

use kernel::{
    error::to_result,
    prelude::*,
    str::CString,
    sync::{new_mutex, Arc, Mutex},
};

use super::{
    bindings,
    misc::{Operations, Registration},
};

/// A pointer to the `struct device` of a misc device.
struct RawDevice(*mut bindings::device);

// SAFETY: Any thread may send a device's uevents.
unsafe impl Send for RawDevice {}

/// Sends uevents from a misc device, and nothing while it has none.
///
/// # Invariants
///
/// The device is registered. A reference would not do: a uevent reads the `struct miscdevice` too.
#[pin_data]
pub(crate) struct Uevents {
    #[pin]
    device: Mutex<Option<RawDevice>>,
}

impl Uevents {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let uevents = pin_init!(Self {
            device <- new_mutex!(None, "Uevents::device"),
        });
        Arc::pin_init(uevents, GFP_KERNEL)
    }

    /// Sends a `change` uevent with what `variable` gives, of the form `KEY=value`, if anything.
    ///
    /// It is called under a lock, so uevents go out in the order of those calls.
    pub(crate) fn send_change(&self, variable: impl FnOnce() -> Option<CString>) -> Result {
        let device = self.device.lock();
        let (Some(variable), Some(&RawDevice(raw))) = (variable(), device.as_ref()) else {
            return Ok(());
        };
        let mut variables = [variable.as_char_ptr().cast_mut(), core::ptr::null_mut()];
        let action = bindings::kobject_action_KOBJ_CHANGE;
        // SAFETY: The device stays registered while we hold the lock. The list ends with null, and
        // is only read.
        to_result(unsafe {
            bindings::kobject_uevent_env(&raw mut (*raw).kobj, action, variables.as_mut_ptr())
        })
    }
}

/// A misc device that lends itself to some [`Uevents`].
pub(crate) struct Sender<T: Operations> {
    uevents: Arc<Uevents>,
    _registration: Pin<KBox<Registration<T>>>,
}

impl<T: Operations> Sender<T> {
    pub(crate) fn new(registration: Pin<KBox<Registration<T>>>, uevents: Arc<Uevents>) -> Self {
        // INVARIANT: `drop` takes the device out before it drops the registration.
        *uevents.device.lock() = Some(RawDevice(registration.raw_device()));
        Self {
            uevents,
            _registration: registration,
        }
    }
}

impl<T: Operations> Drop for Sender<T> {
    fn drop(&mut self) {
        *self.uevents.device.lock() = None;
    }
}
