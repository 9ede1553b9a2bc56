// SPDX-License-Identifier: GPL-2.0

//! Ending another task's sleep in binder, even one that has not begun yet, as a signal would.

use kernel::{prelude::*, task::TASK_NORMAL, types::Opaque};

use super::bindings;

/// The tasks that may be interrupted.
#[pin_data]
pub(crate) struct Interruptible {
    #[pin]
    queue: Opaque<bindings::wait_queue_head>,
}

// SAFETY: A wait queue belongs to no thread.
unsafe impl Send for Interruptible {}
// SAFETY: A wait queue does its own locking.
unsafe impl Sync for Interruptible {}

impl Interruptible {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `queue` is valid for writing, and pinned.
            queue <- Opaque::ffi_init(|queue| unsafe {
                bindings::conbinder_init_waitqueue_head(queue)
            }),
        })
    }

    /// Calls `work` as one of the tasks, and gives whether it has been interrupted meanwhile.
    pub(crate) fn during(&self, work: impl FnOnce()) -> bool {
        let entry = Opaque::uninit();
        // SAFETY: The queue is initialized. The entry stays where it is until it is removed below.
        unsafe { bindings::conbinder_expect_interrupt(self.queue.get(), entry.get()) };
        work();
        // SAFETY: The entry is in the queue.
        unsafe { bindings::conbinder_was_interrupted(self.queue.get(), entry.get()) }
    }

    /// Interrupts one of the tasks, if there is any.
    pub(crate) fn interrupt_one(&self) {
        // SAFETY: The queue is initialized.
        unsafe { bindings::__wake_up(self.queue.get(), TASK_NORMAL, 1, core::ptr::null_mut()) };
    }
}
