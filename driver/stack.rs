// SPDX-License-Identifier: GPL-2.0

//! The stack of running containers. Position 0 is the bottom, and the highest is the front.

use kernel::{
    fs::File,
    new_poll_condvar,
    prelude::*,
    str::CString,
    sync::{new_mutex, poll::PollCondVar, Arc, Mutex, MutexGuard},
};

use crate::{
    protocol::name::ContainerId,
    sys::{misc::PollRequest, uevent::Uevents},
};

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
/// `entries` has the host, no id twice, and room for every id.
pub(crate) struct Order {
    entries: KVec<Entry>,
    version: usize,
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

/// Tells user space of a new front, by uevent.
struct Announcer {
    uevents: Option<Arc<Uevents>>,
    announced: ContainerId,
}

#[pin_data]
pub(crate) struct Stack {
    #[pin]
    order: Mutex<Order>,
    #[pin]
    changed: PollCondVar,
    /// Apart from `order`, so that waiters need not wait for the uevent. It is taken first.
    #[pin]
    announcer: Mutex<Announcer>,
}

impl Stack {
    pub(crate) fn new() -> impl PinInit<Self, Error> {
        let announcer = Announcer {
            uevents: None,
            announced: ContainerId::HOST,
        };
        try_pin_init!(Self {
            order <- new_mutex!(Self::host_alone()?, "Stack::order"),
            changed <- new_poll_condvar!("Stack::changed"),
            announcer <- new_mutex!(announcer, "Stack::announcer"),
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
        })
    }

    /// Has each new front announced through `uevents`.
    pub(crate) fn announce_through(&self, uevents: Arc<Uevents>) {
        self.announcer.lock().uevents = Some(uevents);
    }

    /// Calls `read` on the present order. It must not touch user memory.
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
            // By the invariant of `Order` there is room.
            let _ = order.entries.insert_within_capacity(0, Entry { id, holds });
            self.publish(order);
        }
    }

    /// Takes a reason away from `id`. If it was the last, `id` leaves the stack.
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
            self.announce();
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

    fn publish(&self, mut order: MutexGuard<'_, Order>) {
        order.version = order.version.wrapping_add(1);
        drop(order);
        self.changed.notify_all();
    }

    /// Switches that race may share a uevent, but the last one always has the true front.
    fn announce(&self) {
        let mut announcer = self.announcer.lock();
        let front = self.read(Order::front);
        if let Some(uevents) = announcer
            .uevents
            .as_ref()
            .filter(|_| announcer.announced != front)
        {
            // The switch has happened, and stands even if there is no memory to tell of it.
            let _ = CString::try_from_fmt(fmt!("CONTAINER_FRONT={}", front.get()))
                .and_then(|variable| uevents.send_change(&variable));
            announcer.announced = front;
        }
    }
}
