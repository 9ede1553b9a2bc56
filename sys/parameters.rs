// SPDX-License-Identifier: GPL-2.0

//! The values of the parameters that `parameters.c` declares.

use kernel::prelude::*;

use super::bindings;

/// The parameters as the administrator gave them, not yet checked.
pub(crate) struct Parameters {
    pub(crate) devices: u32,
    pub(crate) name: &'static CStr,
    pub(crate) backing: &'static CStr,
    pub(crate) dialect: &'static CStr,
    pub(crate) strict: bool,
}

impl Parameters {
    pub(crate) fn get() -> Self {
        // SAFETY: The parameters are read-only in sysfs, so nothing writes them once the module
        // runs. The strings are never null, and are freed only after the module has exited.
        unsafe {
            let raw = bindings::conbinder_parameters;
            Self {
                devices: raw.devices,
                name: CStr::from_char_ptr(raw.name),
                backing: CStr::from_char_ptr(raw.backing),
                dialect: CStr::from_char_ptr(raw.dialect),
                strict: raw.strict != 0,
            }
        }
    }
}
