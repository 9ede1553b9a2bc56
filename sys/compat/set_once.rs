// SPDX-License-Identifier: GPL-2.0

//! As much of `SetOnce` as conbinder uses, for Linux 6.18.

use core::cell::UnsafeCell;

use kernel::sync::atomic::{Acquire, Atomic, Relaxed, Release};

/// A value that is given once, and read without a lock.
///
/// # Invariants
///
/// Only the thread that has set `taken` writes `value`, and only until it sets `ready`.
pub(crate) struct SetOnce<T> {
    taken: Atomic<u32>,
    ready: Atomic<u32>,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: One thread moves a `T` in, and then all share it.
unsafe impl<T: Send + Sync> Sync for SetOnce<T> {}

impl<T> SetOnce<T> {
    pub(crate) const fn new() -> Self {
        Self {
            taken: Atomic::new(0),
            ready: Atomic::new(0),
            value: UnsafeCell::new(None),
        }
    }

    /// Stores `value`, unless another came first.
    pub(crate) fn populate(&self, value: T) -> bool {
        if self.taken.xchg(1, Relaxed) != 0 {
            return false;
        }
        // SAFETY: We have set `taken`, and nobody reads before `ready`.
        unsafe { *self.value.get() = Some(value) };
        self.ready.store(1, Release);
        true
    }

    pub(crate) fn as_ref(&self) -> Option<&T> {
        if self.ready.load(Acquire) == 0 {
            return None;
        }
        // SAFETY: By the type invariant the value is not written again.
        unsafe { &*self.value.get() }.as_ref()
    }
}
