// SPDX-License-Identifier: GPL-2.0

//! As much of `Atomic<bool>` as conbinder uses, for Linux 6.18.

use kernel::sync::atomic::{
    ordering::{AcquireOrRelaxed, Ordering, ReleaseOrRelaxed},
    Atomic,
};

pub(crate) struct AtomicBool(Atomic<u32>);

impl AtomicBool {
    pub(crate) const fn new(value: bool) -> Self {
        Self(Atomic::new(value as u32))
    }

    pub(crate) fn load(&self, ordering: impl AcquireOrRelaxed) -> bool {
        self.0.load(ordering) != 0
    }

    pub(crate) fn store(&self, value: bool, ordering: impl ReleaseOrRelaxed) {
        self.0.store(value.into(), ordering);
    }

    pub(crate) fn xchg(&self, value: bool, ordering: impl Ordering) -> bool {
        self.0.xchg(value.into(), ordering) != 0
    }
}
