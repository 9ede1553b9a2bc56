// SPDX-License-Identifier: GPL-2.0

//! Who is a container's own service manager, and whether clients can find it.
//!
//! Only the claimant's process can register its object with the host's manager. So when a client
//! does not find the object there, the client asks the claimant to register, and waits.

use super::hidden::Received;
use crate::protocol::{own_manager, Dialect};

/// How often a registration that a client has asked for may fail to begin.
pub const MAX_TRIES: u8 = 3;

/// Why a claim fails. These are the checks of binder's own ioctl.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Denial {
    Taken,
    OtherUser,
}

/// How far the present claim has come with the host's manager.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Registration {
    NotTried,
    /// The host's manager may still have the predecessor's object.
    Failed,
    Done,
}

/// What a client that waits for a registration is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    Sleep,
    FetchAgain,
    GiveUp,
}

/// The claims on one container. `C` is what is kept of a claimant, and `U` is a user.
pub struct Claims<C, U> {
    claimant: Option<C>,
    /// The first claimant's. Binder lets no other user follow it.
    owner: Option<U>,
    /// Counts the claims, so that a client can tell that its handle is to an earlier manager.
    generation: usize,
    registration: Registration,
    /// Counts the attempts at registering that have ended.
    attempts: usize,
    /// Whether a client has asked for a registration that no thread has taken on.
    is_requested: bool,
    failed_starts: u8,
}

impl<C, U> Default for Claims<C, U> {
    fn default() -> Self {
        Self {
            claimant: None,
            owner: None,
            generation: 0,
            registration: Registration::NotTried,
            attempts: 0,
            is_requested: false,
            failed_starts: 0,
        }
    }
}

impl<C, U: Copy + PartialEq> Claims<C, U> {
    /// Moves `claimant` in, unless that is denied.
    pub fn claim(&mut self, claimant: &mut Option<C>, user: U) -> Result<(), Denial> {
        if self.claimant.is_some() {
            return Err(Denial::Taken);
        }
        if *self.owner.get_or_insert(user) != user {
            return Err(Denial::OtherUser);
        }
        self.claimant = claimant.take();
        self.generation = self.generation.wrapping_add(1);
        (self.registration, self.failed_starts) = (Registration::NotTried, 0);
        Ok(())
    }

    pub fn release(&mut self) -> Option<C> {
        self.is_requested = false;
        self.claimant.take()
    }

    pub fn claimant(&self) -> Option<&C> {
        self.claimant.as_ref()
    }

    pub fn generation(&self) -> usize {
        self.generation
    }

    pub fn registration(&self) -> Registration {
        self.registration
    }

    /// The generation, if what the host's manager has under the container's name is of this claim.
    pub fn registered_generation(&self) -> Option<usize> {
        let is_registered = self.claimant.is_some() && self.registration == Registration::Done;
        is_registered.then_some(self.generation)
    }

    pub fn attempts(&self) -> usize {
        self.attempts
    }

    /// Asks for a registration, and gives the claimant that is to be woken for it.
    pub fn request(&mut self) -> Option<&C> {
        self.is_requested = self.claimant.is_some();
        self.claimant()
    }

    pub fn is_requested(&self) -> bool {
        self.is_requested
    }

    /// Takes the request on, so that only one of the claimant's threads acts on it.
    pub fn take_request(&mut self) -> bool {
        core::mem::take(&mut self.is_requested)
    }

    /// Notes that there was no memory to begin a requested registration.
    pub fn fail_to_start(&mut self) {
        self.failed_starts = self.failed_starts.saturating_add(1);
        self.is_requested = true;
        if self.failed_starts >= MAX_TRIES {
            self.end_attempt(Registration::Failed);
        }
    }

    pub fn end_attempt(&mut self, outcome: Registration) {
        self.registration = self.registration.max(outcome);
        self.attempts = self.attempts.wrapping_add(1);
        (self.is_requested, self.failed_starts) = (false, 0);
    }

    /// For a client that began to fetch when there had been `seen` attempts.
    pub fn wait(&self, seen: usize) -> Wait {
        match self.claimant {
            None => Wait::GiveUp,
            Some(_) if self.attempts == seen => Wait::Sleep,
            Some(_) => Wait::FetchAgain,
        }
    }
}

/// What follows the host's answer to a registration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answered {
    End(Registration),
    /// It has failed because the host's manager has said no.
    Refused,
    /// Fetch the name. This manager keeps a predecessor that still holds it, and says nothing.
    Confirm,
}

pub fn after_register(host: &Dialect, received: Received<'_>) -> Answered {
    match received {
        Received::Failure(_) => Answered::End(Registration::Failed),
        Received::Parcel { data, .. } if own_manager::is_registered(data) => {
            if host.keeps_first_service {
                return Answered::Confirm;
            }
            Answered::End(Registration::Done)
        }
        Received::Parcel { .. } | Received::Status => Answered::Refused,
    }
}

pub fn after_confirm(host: &Dialect, received: Received<'_>) -> Registration {
    match received {
        Received::Parcel { data, offsets }
            if own_manager::fetches_own_object(host, data, offsets) =>
        {
            Registration::Done
        }
        _ => Registration::Failed,
    }
}
