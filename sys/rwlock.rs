// SPDX-License-Identifier: GPL-2.0

//! A sleeping lock whose readers do not wait for one another.

use core::cell::UnsafeCell;

use kernel::{prelude::*, types::Opaque};

use super::bindings;

/// A value under a `struct rw_semaphore`. All such locks share one lockdep class.
#[pin_data]
pub(crate) struct RwLock<T> {
    #[pin]
    semaphore: Opaque<bindings::rw_semaphore>,
    value: UnsafeCell<T>,
}

// SAFETY: The semaphore belongs to no thread while it is not held.
unsafe impl<T: Send> Send for RwLock<T> {}
// SAFETY: The semaphore gives either one thread `&mut T` or several `&T`.
unsafe impl<T: Send + Sync> Sync for RwLock<T> {}

impl<T> RwLock<T> {
    pub(crate) fn new(value: T) -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `semaphore` is valid for writing, and pinned.
            semaphore <- Opaque::ffi_init(|semaphore| unsafe {
                bindings::conbinder_init_rwsem(semaphore)
            }),
            value: UnsafeCell::new(value),
        })
    }

    /// Calls `read` with the lock held for reading.
    #[inline]
    pub(crate) fn read<R>(&self, read: impl FnOnce(&T) -> R) -> R {
        // SAFETY: The semaphore is initialized, and keeps writers out while the value is borrowed.
        unsafe {
            bindings::down_read(self.semaphore.get());
            let result = read(&*self.value.get());
            bindings::up_read(self.semaphore.get());
            result
        }
    }

    /// Calls `write` with the lock held for writing.
    pub(crate) fn write<R>(&self, write: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: The semaphore is initialized, and keeps others out while the value is borrowed.
        unsafe {
            bindings::down_write(self.semaphore.get());
            let result = write(&mut *self.value.get());
            bindings::up_write(self.semaphore.get());
            result
        }
    }
}
