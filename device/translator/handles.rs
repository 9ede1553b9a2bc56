// SPDX-License-Identifier: GPL-2.0

//! The handles that stand for handle 0 in an open of a container with its own manager.
//!
//! conbinder holds a reference to each. Binder reuses a handle's number once that is released, so
//! one to an earlier manager is kept for as long as a command or a notification still uses it.

use kernel::{
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Relaxed, Release},
        new_mutex, Arc, Mutex,
    },
};

use crate::device::connection::Connection;
use crate::protocol::bc;

/// What a process can ask to be told about a handle's owner.
#[derive(Clone, Copy)]
pub(super) enum Watch {
    Death,
    Freezing,
}

/// A command that begins or ends a [`Watch`]. Its payload starts with the handle.
#[derive(Clone, Copy)]
pub(super) enum WatchCommand {
    Request(Watch),
    Clear(Watch),
}

impl WatchCommand {
    pub(super) fn of(word: u32) -> Option<Self> {
        match word {
            bc::REQUEST_DEATH_NOTIFICATION => Some(Self::Request(Watch::Death)),
            bc::CLEAR_DEATH_NOTIFICATION => Some(Self::Clear(Watch::Death)),
            bc::REQUEST_FREEZE_NOTIFICATION => Some(Self::Request(Watch::Freezing)),
            bc::CLEAR_FREEZE_NOTIFICATION => Some(Self::Clear(Watch::Freezing)),
            _ => None,
        }
    }
}

struct Reference {
    handle: u32,
    /// How many [`ManagerHandle`]s there are of it.
    users: Atomic<i32>,
}

/// A handle that stays valid until this is dropped.
pub(super) struct ManagerHandle(Arc<Reference>);

impl ManagerHandle {
    fn new(reference: &Arc<Reference>) -> Self {
        reference.users.add(1, Relaxed);
        Self(reference.clone())
    }

    pub(super) fn number(&self) -> u32 {
        self.0.handle
    }
}

impl Clone for ManagerHandle {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl Drop for ManagerHandle {
    fn drop(&mut self) {
        self.0.users.fetch_add(-1, Release);
    }
}

#[derive(Default)]
struct State {
    /// Each with the generation of the manager that it leads to.
    references: KVec<(usize, Arc<Reference>)>,
    /// The handle on which the process has asked for each [`Watch`] of handle 0.
    watched: [Option<ManagerHandle>; 2],
}

#[pin_data]
pub(super) struct ManagerHandles {
    /// Held while binder takes or drops one of the references.
    #[pin]
    state: Mutex<State>,
}

impl ManagerHandles {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            state <- new_mutex!(State::default(), "ManagerHandles::state"),
        })
    }

    /// The handle to the manager of `generation`, if that has been fetched.
    pub(super) fn get(&self, generation: usize) -> Option<ManagerHandle> {
        let state = self.state.lock();
        let (_, reference) = state.references.iter().rfind(|one| one.0 == generation)?;
        Some(ManagerHandle::new(reference))
    }

    pub(super) fn watched(&self, watch: Watch) -> Option<ManagerHandle> {
        self.state.lock().watched.get(watch as usize)?.clone()
    }

    pub(super) fn set_watched(&self, watch: Watch, handle: Option<ManagerHandle>) {
        if let Some(watched) = self.state.lock().watched.get_mut(watch as usize) {
            *watched = handle;
        }
    }

    /// Takes a reference to `handle`, which a reply still holds, and drops those no longer used.
    pub(super) fn keep(&self, connection: &Connection, handle: u32, generation: usize) -> Result {
        let references = &mut self.state.lock().references;
        if let Some(known) = references.iter_mut().find(|one| one.1.handle == handle) {
            known.0 = generation;
            return Ok(());
        }
        let users = Atomic::new(0);
        let reference = Arc::new(Reference { handle, users }, GFP_KERNEL_ACCOUNT)?;
        references.reserve(1, GFP_KERNEL_ACCOUNT)?;
        connection.command(bc::ACQUIRE, &handle.to_ne_bytes())?;

        references.retain(|(_, old)| {
            let release = || connection.command(bc::RELEASE, &old.handle.to_ne_bytes());
            old.users.load(Acquire) > 0 || release().is_err()
        });
        Ok(references.push((generation, reference), GFP_KERNEL_ACCOUNT)?)
    }
}
