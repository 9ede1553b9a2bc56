// SPDX-License-Identifier: GPL-2.0

//! Whether a guarded service manager exists, which is what makes isolation enforced.

use kernel::{
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Full},
        new_condvar, new_mutex, CondVar, Mutex,
    },
};

#[pin_data]
pub(crate) struct GuardedManagers {
    /// Binder has one manager at a time, but a replaced backing device may have one too.
    count: Atomic<u32>,
    #[pin]
    lock: Mutex<()>,
    #[pin]
    arrived: CondVar,
}

impl GuardedManagers {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            count: Atomic::new(0),
            lock <- new_mutex!((), "GuardedManagers::lock"),
            arrived <- new_condvar!("GuardedManagers::arrived"),
        })
    }

    #[inline]
    pub(crate) fn any(&self) -> bool {
        self.count.load(Acquire) > 0
    }

    pub(crate) fn arrive(&self) {
        let _locked = self.lock.lock();
        self.count.fetch_add(1, Full);
        self.arrived.notify_all();
    }

    /// Must come before the manager's real file is released, which frees its place for any other.
    pub(crate) fn leave(&self) {
        self.count.fetch_sub(1, Full);
    }

    /// Sleeps until there is one. A signal gives `EINTR`, as binder's own wait does.
    #[cold]
    pub(crate) fn wait(&self) -> Result {
        let mut locked = self.lock.lock();
        while !self.any() {
            if self.arrived.wait_interruptible_freezable(&mut locked) {
                return Err(EINTR);
            }
        }
        Ok(())
    }
}
