// SPDX-License-Identifier: GPL-2.0

//! A number that the hot path reads without a lock.

use kernel::sync::atomic::{Atomic, Relaxed};

/// A relaxed atomic whose load is one instruction. That of [`Atomic`] is a call into C, unless the
/// kernel has `CONFIG_RUST_INLINE_HELPERS`.
pub(crate) struct ReadOnce(Atomic<usize>);

impl ReadOnce {
    pub(crate) const fn new() -> Self {
        Self(Atomic::new(0))
    }

    pub(crate) fn get(&self) -> usize {
        // SAFETY: The pointer is valid and aligned. This is `READ_ONCE`, which the kernel's memory
        // model counts as a relaxed atomic load.
        unsafe { self.0.as_ptr().read_volatile() }
    }

    pub(crate) fn set(&self, value: usize) {
        self.0.store(value, Relaxed);
    }
}

/// A [`ReadOnce`] that is true or false.
pub(crate) struct Flag(ReadOnce);

impl Flag {
    pub(crate) const fn new() -> Self {
        Self(ReadOnce::new())
    }

    pub(crate) fn get(&self) -> bool {
        self.0.get() != 0
    }

    pub(crate) fn set(&self, value: bool) {
        self.0.set(value.into());
    }
}
