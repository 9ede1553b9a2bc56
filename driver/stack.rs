// SPDX-License-Identifier: GPL-2.0

//! The stack of running containers. Position 0 is the bottom, and the highest is the front.

use kernel::{
    fs::File,
    new_poll_condvar,
    prelude::*,
    str::CString,
    sync::{new_spinlock, poll::PollCondVar, Arc, SpinLock, SpinLockGuard},
};

use crate::protocol::ContainerId;
use crate::sys::{PollRequest, Uevents};

/// A reason for a container to be in the stack. It stays while it has one.
#[derive(Clone, Copy)]
pub(crate) enum Hold {
    /// Its device is open.
    Open = 1,
    /// `CONTAINER_REGISTER` was called for it.
    Registered = 2,
}

struct Entry {
    id: ContainerId,
    /// The [`Hold`]s, as bits.
    holds: u8,
}

/// The stack at one moment.
///
/// # Invariants
///
/// `entries` has the host, no id twice, and capacity for every id.
pub(crate) struct Order {
    entries: KVec<Entry>,
    version: usize,
    /// The front that user space has last been told of.
    announced: ContainerId,
}

impl Order {
    /// The ids from the bottom up.
    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = ContainerId> + '_ {
        self.entries.iter().map(|entry| entry.id)
    }

    pub(crate) fn front(&self) -> ContainerId {
        self.entries.last().map_or(ContainerId::HOST, |top| top.id)
    }

    pub(crate) fn position(&self, id: ContainerId) -> Result<usize> {
        self.ids().position(|other| other == id).ok_or(ENOENT)
    }

    /// A number that each change of the order changes.
    pub(crate) fn version(&self) -> usize {
        self.version
    }
}

#[pin_data]
pub(crate) struct Stack {
    #[pin]
    order: SpinLock<Order>,
    #[pin]
    changed: PollCondVar,
    pub(crate) uevents: Arc<Uevents>,
}

impl Stack {
    pub(crate) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            order <- new_spinlock!(Self::host_alone()?, "Stack::order"),
            changed <- new_poll_condvar!("Stack::changed"),
            uevents: Uevents::new()?,
        })
    }

    fn host_alone() -> Result<Order> {
        let mut entries = KVec::with_capacity(ContainerId::COUNT, GFP_KERNEL)?;
        entries.push_within_capacity(Entry {
            id: ContainerId::HOST,
            holds: Hold::Registered as u8,
        })?;
        Ok(Order {
            entries,
            version: 0,
            announced: ContainerId::HOST,
        })
    }

    /// Calls `read` on the present order. It runs under a spinlock.
    pub(crate) fn read<R>(&self, read: impl FnOnce(&Order) -> R) -> R {
        read(&self.order.lock())
    }

    /// Gives `id` a reason to be in the stack. If it had none, it enters at the bottom.
    pub(crate) fn hold(&self, id: ContainerId, hold: Hold) {
        let mut order = self.order.lock();
        let holds = hold as u8;
        if let Some(entry) = order.entries.iter_mut().find(|entry| entry.id == id) {
            entry.holds |= holds;
        } else {
            // By the invariant of `Order` it fits.
            let _ = order.entries.insert_within_capacity(0, Entry { id, holds });
            self.publish(order);
        }
    }

    /// Takes a reason away from `id`. If it was the last, `id` leaves the stack.
    ///
    /// That may change the front, so [`Self::announce`] must follow.
    pub(crate) fn release(&self, id: ContainerId, hold: Hold) -> Result {
        if id == ContainerId::HOST && matches!(hold, Hold::Registered) {
            return Err(EINVAL);
        }
        let mut order = self.order.lock();
        let entry = order.entries.iter_mut().find(|entry| entry.id == id);
        let entry = entry.ok_or(ENOENT)?;
        entry.holds &= !(hold as u8);
        if entry.holds == 0 {
            order.entries.retain(|entry| entry.id != id);
            self.publish(order);
        }
        Ok(())
    }

    /// Moves `id` to the front, if `permitted` agrees on seeing the present front.
    pub(crate) fn switch(
        &self,
        id: ContainerId,
        permitted: impl FnOnce(ContainerId) -> bool,
    ) -> Result {
        let mut order = self.order.lock();
        if !permitted(order.front()) {
            return Err(EPERM);
        }
        let position = order.position(id)?;
        if let Some(moving @ [_, _, ..]) = order.entries.get_mut(position..) {
            moving.rotate_left(1);
            self.publish(order);
            self.announce();
        }
        Ok(())
    }

    /// Sleeps until the position of `id` is not `known`, and returns it.
    pub(crate) fn wait_for_move(&self, id: ContainerId, known: usize) -> Result<usize> {
        let mut order = self.order.lock();
        let mut interrupted = false;
        loop {
            match order.position(id)? {
                position if position != known => return Ok(position),
                _ if interrupted => return Err(ERESTARTSYS),
                _ => interrupted = self.changed.wait_interruptible(&mut order),
            }
        }
    }

    /// Has the poller of `file` woken by each change.
    pub(crate) fn poll(&self, file: &File, request: &PollRequest<'_>) {
        request.wait_on(file, &self.changed);
    }

    fn publish(&self, mut order: SpinLockGuard<'_, Order>) {
        order.version = order.version.wrapping_add(1);
        drop(order);
        self.changed.notify_all();
    }

    /// Sends a uevent if the front is new. Switches that race may share one, but the last one always
    /// has the true front.
    pub(crate) fn announce(&self) {
        if self.read(|order| order.announced == order.front()) {
            return;
        }
        // The switch has happened, and stands even if there is no memory to tell of it.
        let _ = self.uevents.send_change(|| {
            let mut order = self.order.lock();
            let front = order.front();
            let is_new = core::mem::replace(&mut order.announced, front) != front;
            drop(order);
            let variable = CString::try_from_fmt(fmt!("CONTAINER_FRONT={}", front.get()));
            variable.ok().filter(|_| is_new)
        });
    }
}
