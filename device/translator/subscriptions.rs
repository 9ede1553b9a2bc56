// SPDX-License-Identifier: GPL-2.0

//! The callbacks that an open has registered for shared names.
//!
//! A service manager that knows nothing of the shares goes on calling them after a share has ended.
//! Binder does not tell who has sent a callback, so only this record tells the host's from those of
//! the container's own manager.

use kernel::{
    prelude::*,
    rbtree::RBTree,
    sync::{new_mutex, Mutex},
};

use crate::protocol::{fingerprint, Str16};
use crate::sys::ReadOnce;

/// The most that one open records.
const MAX_SUBSCRIPTIONS: usize = 65_536;

#[pin_data]
pub(super) struct Subscriptions {
    /// The length of `all`.
    count: ReadOnce,
    /// The pointer of each callback, and the fingerprint of its name.
    #[pin]
    all: Mutex<RBTree<(u64, u64), ()>>,
}

impl Subscriptions {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            count: ReadOnce::new(),
            all <- new_mutex!(RBTree::new(), "Subscriptions::all"),
        })
    }

    pub(super) fn any(&self) -> bool {
        self.count.get() > 0
    }

    pub(super) fn insert(&self, callback: u64, name: Str16<'_>) -> Result {
        let (mut all, key) = (self.all.lock(), (callback, fingerprint(name)));
        if all.get(&key).is_none() {
            if self.count.get() == MAX_SUBSCRIPTIONS {
                return Err(ENOMEM);
            }
            all.try_create_and_insert(key, (), GFP_KERNEL_ACCOUNT)?;
            self.count.set(self.count.get().wrapping_add(1));
        }
        Ok(())
    }

    pub(super) fn remove(&self, callback: u64, name: Str16<'_>) {
        let mut all = self.all.lock();
        if all.remove(&(callback, fingerprint(name))).is_some() {
            self.count.set(self.count.get().wrapping_sub(1));
        }
    }

    pub(super) fn contains(&self, callback: u64, name: Str16<'_>) -> bool {
        let key = (callback, fingerprint(name));
        self.any() && self.all.lock().get(&key).is_some()
    }
}
