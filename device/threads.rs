// SPDX-License-Identifier: GPL-2.0

//! What an open keeps for each of its threads between their ioctls.
//!
//! Only a thread itself uses its state. So it takes the state out of the table for the length of an
//! ioctl, and needs no lock meanwhile. A thread with nothing to keep has no entry.

use kernel::{
    prelude::*,
    sync::{new_mutex, Mutex},
    task::Pid,
};

use crate::sys::ReadOnce;

/// The most threads of one open that have state.
const MAX_THREADS: usize = 1024;

/// How much a thread's state matters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// It holds nothing.
    None,
    /// It only saves work, and may make way for another thread's.
    Cache,
    /// The thread's next ioctl must look at it.
    Busy,
}

pub(super) trait State: Default {
    fn need(&self) -> Need;
}

struct Entry<T> {
    /// Binder tells threads apart by this number too.
    thread: Pid,
    /// As of when the state was last put back.
    need: Need,
    /// `None` while the thread has it.
    state: Option<KBox<T>>,
}

struct Table<T> {
    entries: KVVec<Entry<T>>,
    /// An empty state, which saves the next thread its allocations.
    spare: Option<KBox<T>>,
}

#[pin_data]
pub(super) struct Threads<T> {
    /// How many entries there are, and how many are [`Need::Busy`]. A thread always sees its own.
    len: ReadOnce,
    busy: ReadOnce,
    #[pin]
    table: Mutex<Table<T>>,
}

impl<T: State> Threads<T> {
    pub(super) fn new() -> impl PinInit<Self> {
        let (entries, spare) = (KVVec::new(), None);
        pin_init!(Self {
            len: ReadOnce::new(),
            busy: ReadOnce::new(),
            table <- new_mutex!(Table { entries, spare }, "Threads::table"),
        })
    }

    pub(super) fn any_busy(&self) -> bool {
        self.busy.get() > 0
    }

    /// Takes the current thread's state, if it has any.
    pub(super) fn current(&self) -> Current<'_, T> {
        Current {
            state: (self.len.get() > 0).then(|| self.take()).flatten(),
            threads: self,
        }
    }

    #[inline(never)]
    fn take(&self) -> Option<KBox<T>> {
        let (thread, mut table) = (current!().pid(), self.table.lock());
        let entry = table.entries.iter_mut().find(|one| one.thread == thread)?;
        entry.state.take()
    }

    /// Makes the current thread's entry, so that putting its state back cannot fail.
    fn add(&self) -> Result<KBox<T>> {
        let mut table = self.table.lock();
        if table.entries.len() >= MAX_THREADS {
            let is_cache = |entry: &Entry<T>| entry.need == Need::Cache && entry.state.is_some();
            let index = table.entries.iter().position(is_cache).ok_or(ENOMEM)?;
            table.entries.remove(index)?;
        }
        let state = match table.spare.take() {
            Some(state) => state,
            None => KBox::new(T::default(), GFP_KERNEL_ACCOUNT)?,
        };
        let entry = Entry {
            thread: current!().pid(),
            need: Need::None,
            state: None,
        };
        table.entries.push(entry, GFP_KERNEL_ACCOUNT)?;
        self.len.set(table.entries.len());
        Ok(state)
    }

    #[inline(never)]
    fn put_back(&self, state: KBox<T>) {
        let (thread, need, mut table) = (current!().pid(), state.need(), self.table.lock());
        let Table { entries, spare } = &mut *table;
        let found = (entries.iter_mut().enumerate()).find(|(_, entry)| entry.thread == thread);
        let Some((index, entry)) = found else {
            return;
        };
        let others = (self.busy.get()).saturating_sub((entry.need == Need::Busy).into());
        (self.busy).set(others.saturating_add((need == Need::Busy).into()));
        if need != Need::None {
            (entry.need, entry.state) = (need, Some(state));
        } else if entries.remove(index).is_ok() {
            *spare = Some(state);
            self.len.set(entries.len());
        }
    }
}

/// The current thread's state, which goes back into the table when this is dropped.
pub(super) struct Current<'a, T: State> {
    threads: &'a Threads<T>,
    state: Option<KBox<T>>,
}

impl<T: State> Current<'_, T> {
    pub(super) fn get(&mut self) -> Option<&mut T> {
        self.state.as_deref_mut()
    }

    pub(super) fn get_or_add(&mut self) -> Result<&mut T> {
        let state = self.state.take().map_or_else(|| self.threads.add(), Ok)?;
        Ok(self.state.insert(state))
    }

    /// Drops all that the thread has, as `BINDER_THREAD_EXIT` does, and gives it to the caller.
    pub(super) fn reset(&mut self) -> Option<T> {
        self.get().map(core::mem::take)
    }
}

impl<T: State> Drop for Current<'_, T> {
    fn drop(&mut self) {
        if let Some(state) = self.state.take() {
            self.threads.put_back(state);
        }
    }
}
