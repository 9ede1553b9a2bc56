// SPDX-License-Identifier: GPL-2.0

//! The open of a container's own service manager.
//!
//! Binder has one context manager, the host's. To binder the container's is an ordinary object,
//! which conbinder registers with the host's manager in the claimant's name.

use kernel::prelude::*;

use super::{hidden::Ending, is_shut, purpose::Purpose, Translator};
use crate::{
    device::{caller::Caller, parcels::Fetched, returns},
    driver::own_manager::{Claim, OwnManager},
    protocol::{
        command::{bc, br, Command, FlatObject, MANAGER_HANDLE},
        own_manager::{self, FETCH, REGISTER},
        refusal::Refusal,
    },
    sys::user,
};

/// The payload of `BR_INCREFS` and its kin: an object's pointer and cookie.
const REFERENCE_SIZE: usize = 2 * size_of::<u64>();

/// The `claim_state` of the own manager's open.
const HELD: usize = 1;
/// That of an open whose claim has failed in mid-call. The host's manager may still call its
/// object, and serve nobody until the open answers or ends. A second claim would wait for ever.
const BROKEN_OFF: usize = 2;

fn is_reference(word: u32) -> bool {
    matches!(word, br::INCREFS | br::ACQUIRE | br::RELEASE | br::DECREFS)
}

/// Whether a client wants the container's own manager registered.
#[inline(never)]
pub(super) fn is_wanted(caller: &Caller) -> bool {
    (caller.profile.own_manager.as_deref()).is_some_and(OwnManager::is_wanted)
}

impl Translator {
    /// Whether this open is that of the container's own manager.
    #[inline]
    pub(super) fn holds_claim(&self) -> bool {
        self.claim_state.get() == HELD
    }

    /// The place of the container's own manager, if this open has it.
    #[inline]
    pub(super) fn claimed_place<'a>(&self, caller: &'a Caller) -> Option<&'a OwnManager> {
        (caller.profile.own_manager.as_deref()).filter(|_| self.holds_claim())
    }

    /// Serves a context-manager ioctl for `object`.
    pub(super) fn claim(
        &self,
        caller: &Caller,
        manager: &OwnManager,
        object: FlatObject,
    ) -> Result {
        if self.claim_state.get() == BROKEN_OFF {
            return Err(EIO);
        }
        let is_restarted = self.holds_claim() && manager.is_claiming();
        if !is_restarted {
            manager.claim(Claim {
                process: self.opener.clone().ok_or(ESRCH)?,
                real: caller.real.clone(),
                object,
            })?;
            self.claim_state.set(HELD);
        }

        let registered = self.finish_hidden_calls(caller, true).and_then(|()| {
            if manager.has_tried() {
                return Ok(());
            }
            self.register(caller, manager)
        });
        match registered {
            // Binder's own ioctl never gives `EINTR`, and a manager takes any error for fatal.
            Err(EINTR) => return Err(ERESTARTNOINTR),
            Err(_) => {
                // This fails a call from the host's manager that the thread has yet to answer.
                let _ = self.exit_thread(caller, 0);
                self.claim_state.set(BROKEN_OFF);
                manager.release();
            }
            Ok(()) => manager.confirm_claim(),
        }
        registered
    }

    /// Whether a client wants the manager registered, and the current thread is free to do it.
    pub(super) fn is_to_register(&self, manager: &OwnManager) -> bool {
        // Binder lets a thread make no call while it waits for the reply to another.
        self.holds_claim() && manager.is_wanted() && !self.calls.is_waiting()
    }

    /// Registers the manager again, if a client wants that.
    pub(super) fn register_if_wanted(&self, caller: &Caller, manager: &OwnManager) -> Result {
        if !self.is_to_register(manager) || !manager.take_wish() {
            return Ok(());
        }
        // `poll` may have promised the thread something to read. Without memory for that, the
        // thread stays in its read until the next request.
        let _ = self.hidden.queue(br::NOOP, &[]);
        self.register(caller, manager)
    }

    /// Tries to register the manager with the host's. If that cannot begin, a client asks again.
    fn register(&self, caller: &Caller, manager: &OwnManager) -> Result {
        let host = caller.pair().host();
        let (Some(object), Some(code)) = (manager.object(), host.code(REGISTER)) else {
            return Ok(());
        };
        if is_shut(&caller.driver) || self.calls.is_waiting() {
            return Ok(());
        }
        let request = own_manager::register_request(host, caller.namespace(), object);
        match (self.hidden).begin(caller, (MANAGER_HANDLE, code), &request, Purpose::Register) {
            Ok(()) | Err(EAGAIN) => {}
            Err(ENOMEM) => caller.hidden_call_refused(REGISTER, Refusal::NoMemory),
            Err(error) => return Err(error),
        }
        self.finish_hidden_calls(caller, true)
    }

    /// Takes the host's answer to the registration.
    pub(super) fn end_registration(&self, caller: &Caller, manager: &OwnManager, ending: Ending) {
        let mut succeeded = false;
        if let Ending::Reply(reply) = ending {
            let mut fetched = Fetched::new();
            let verdict = fetched.reply(&reply).map(own_manager::is_registered);
            succeeded = verdict == Ok(true) && !reply.is_status_code();
            if verdict.is_ok() && !succeeded {
                caller.hidden_call_refused(REGISTER, Refusal::ManagerRefused);
            }
        }
        ending.free(caller);
        if !succeeded || !caller.pair().host().keeps_first_service {
            return manager.end_attempt(succeeded);
        }
        // A predecessor may still hold the name, and clients must not take it for this manager.
        if let Err(error) = self.begin_fetch(caller, Purpose::Confirm) {
            if error == ENOMEM {
                caller.hidden_call_refused(FETCH, Refusal::NoMemory);
            }
            manager.end_attempt(false);
        }
    }

    /// Deals with the return `word` if it is about a reference to the manager's object.
    ///
    /// Binder tells a real context manager of none, and libbinder would follow its null pointer.
    pub(super) fn absorb_reference(&self, caller: &Caller, word: u32, payload: &[u8]) -> bool {
        let place = self.claimed_place(caller).filter(|_| is_reference(word));
        let object = place.and_then(OwnManager::object);
        if !object.is_some_and(|object| payload.starts_with(&object.target.to_ne_bytes())) {
            return false;
        }
        // If the answer fails, the object lasts as long as the open, as a context manager's does.
        let _ = match word {
            br::INCREFS => caller.command(bc::INCREFS_DONE, payload),
            br::ACQUIRE => caller.command(bc::ACQUIRE_DONE, payload),
            _ => Ok(()),
        };
        true
    }

    /// As [`Self::absorb_reference`], for a `command` in the caller's read buffer.
    pub(super) fn hide_manager_reference(&self, caller: &Caller, command: Command) -> Result {
        if !self.holds_claim() || !is_reference(command.word) {
            return Ok(());
        }
        let payload: [u8; REFERENCE_SIZE] = user::read(command.payload)?;
        if self.absorb_reference(caller, command.word, &payload) {
            returns::overwrite(command, br::NOOP)?;
        }
        Ok(())
    }
}

/// Takes the host's answer to the claimant's fetch of its own object.
pub(super) fn end_confirmation(caller: &Caller, manager: &OwnManager, ending: Ending) {
    let mut succeeded = false;
    if let Ending::Reply(reply) = ending {
        succeeded = Fetched::new().message(&reply).is_ok_and(|(data, offsets)| {
            own_manager::fetches_own_object(caller.pair().host(), data, offsets)
        });
    }
    ending.free(caller);
    manager.end_attempt(succeeded);
}
