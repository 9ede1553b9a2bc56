// SPDX-License-Identifier: GPL-2.0

//! As much of `SetOnce` as conbinder uses, for Linux 6.18.

use core::cell::UnsafeCell;

use kernel::sync::atomic::{Acquire, Relaxed, Release};

use super::AtomicBool;

/// A value that is given once, and read without a lock.
///
/// # Invariants
///
/// Only the thread that has set `taken` writes `value`, and only until it sets `ready`.
pub(crate) struct SetOnce<T> {
    taken: AtomicBool,
    ready: AtomicBool,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: One thread moves a `T` in, and then all share it.
unsafe impl<T: Send + Sync> Sync for SetOnce<T> {}

impl<T> SetOnce<T> {
    pub(crate) const fn new() -> Self {
        Self {
            taken: AtomicBool::new(false),
            ready: AtomicBool::new(false),
            value: UnsafeCell::new(None),
        }
    }

    /// Stores `value`, unless another came first.
    pub(crate) fn populate(&self, value: T) -> bool {
        if self.taken.xchg(true, Relaxed) {
            return false;
        }
        // SAFETY: We have set `taken`, and nobody reads before `ready`.
        unsafe { *self.value.get() = Some(value) };
        self.ready.store(true, Release);
        true
    }

    pub(crate) fn as_ref(&self) -> Option<&T> {
        if !self.ready.load(Acquire) {
            return None;
        }
        // SAFETY: By the type invariant the value is not written again.
        unsafe { &*self.value.get() }.as_ref()
    }
}
