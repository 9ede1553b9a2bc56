// SPDX-License-Identifier: GPL-2.0

//! The place of a container's own service manager: who has claimed it, and whether it can be found.
//!
//! Only the claimant's process can register its object with the host's manager. So when a client
//! does not find it there, the client wakes the claimant and waits for it to try again.

use kernel::{
    fs::File,
    new_poll_condvar,
    prelude::*,
    sync::{new_mutex, poll::PollCondVar, Arc, CondVarTimeoutResult, Mutex},
    task::{self, Kuid},
    time::msecs_to_jiffies,
};

use crate::{
    protocol::command::FlatObject,
    sys::{file::RealFile, misc::PollRequest, pid::Pid, read_once::ReadOnce},
};

/// A wake-up is lost on a claimant that is just about to read, so a client repeats it this often.
const WAKE_INTERVAL_MS: u32 = 100;
/// After so many, five seconds' worth, the client takes the claimant for hung.
const MAX_WAKES: usize = 50;

/// A context-manager ioctl that has succeeded, or is about to.
pub(crate) struct Claim {
    /// The process to which binder attributes what is sent through `real`.
    pub(crate) process: Pid,
    pub(crate) real: RealFile,
    /// The pointer, cookie and flags of the manager's object.
    pub(crate) object: FlatObject,
}

#[derive(Default)]
struct State {
    claim: Option<Claim>,
    /// The thread whose claim has not returned to it yet.
    claiming: Option<task::Pid>,
    /// Whether an attempt at registering this claim has ended.
    has_tried: bool,
    /// Whether this claim has ever been registered. Until then the host's manager may still have
    /// its predecessor.
    is_registered: bool,
    /// Counts the attempts at registering that have ended.
    attempts: usize,
    /// The first claimant's. Binder lets no other user follow it.
    owner: Option<Kuid>,
}

#[pin_data]
pub(crate) struct OwnManager {
    /// Counts the claims, so that a client can tell that its handle is to an earlier manager.
    generation: ReadOnce,
    /// 1 while there is a claim.
    claimed: ReadOnce,
    /// 1 while a client wants the claimant to register.
    wanted: ReadOnce,
    #[pin]
    state: Mutex<State>,
    /// Notified when `wanted` is set, when an attempt ends, and when the claim does.
    #[pin]
    changed: PollCondVar,
}

impl OwnManager {
    pub(super) fn new() -> Result<Arc<Self>> {
        let manager = pin_init!(Self {
            generation: ReadOnce::new(),
            claimed: ReadOnce::new(),
            wanted: ReadOnce::new(),
            state <- new_mutex!(State::default(), "OwnManager::state"),
            changed <- new_poll_condvar!("OwnManager::changed"),
        });
        Arc::pin_init(manager, GFP_KERNEL)
    }

    /// Gives the place to the current thread, with the checks and errors of binder's own ioctl.
    pub(crate) fn claim(&self, claim: Claim) -> Result {
        let mut state = self.state.lock();
        if state.claim.is_some() {
            return Err(EBUSY);
        }
        claim.real.may_manage()?;
        let user = Kuid::current_euid();
        if *state.owner.get_or_insert(user) != user {
            return Err(EPERM);
        }
        state.claim = Some(claim);
        self.claimed.set(1);
        state.claiming = Some(current!().pid());
        (state.has_tried, state.is_registered) = (false, false);
        self.generation.set(self.generation().wrapping_add(1));
        Ok(())
    }

    /// Whether the current thread has made the claim, and has not been told of its success.
    pub(crate) fn is_claiming(&self) -> bool {
        self.state.lock().claiming == Some(current!().pid())
    }

    pub(crate) fn confirm_claim(&self) {
        self.state.lock().claiming = None;
    }

    /// Frees the place. Only the open that has made the claim may call this.
    pub(crate) fn release(&self) {
        let mut state = self.state.lock();
        (state.claim, state.claiming) = (None, None);
        self.claimed.set(0);
        self.wanted.set(0);
        self.changed.notify_all();
    }

    #[inline]
    pub(crate) fn is_claimed(&self) -> bool {
        self.claimed.get() != 0
    }

    pub(crate) fn claimant(&self) -> Option<Pid> {
        Some(self.state.lock().claim.as_ref()?.process.clone())
    }

    pub(crate) fn object(&self) -> Option<FlatObject> {
        Some(self.state.lock().claim.as_ref()?.object)
    }

    #[inline]
    pub(crate) fn generation(&self) -> usize {
        self.generation.get()
    }

    /// The generation, if what the host's manager has under the container's name is of this claim.
    pub(crate) fn registered_generation(&self) -> Option<usize> {
        let state = self.state.lock();
        (state.claim.is_some() && state.is_registered).then(|| self.generation())
    }

    #[inline]
    pub(crate) fn is_wanted(&self) -> bool {
        self.wanted.get() != 0
    }

    /// Takes a client's wish, so that only one of the claimant's threads acts on it.
    pub(crate) fn take_wish(&self) -> bool {
        let _locked = self.state.lock();
        let was_wanted = self.is_wanted();
        self.wanted.set(0);
        was_wanted
    }

    pub(crate) fn has_tried(&self) -> bool {
        self.state.lock().has_tried
    }

    pub(crate) fn attempts(&self) -> usize {
        self.state.lock().attempts
    }

    pub(crate) fn end_attempt(&self, succeeded: bool) {
        let mut state = self.state.lock();
        state.has_tried = true;
        state.is_registered |= succeeded;
        state.attempts = state.attempts.wrapping_add(1);
        self.wanted.set(0);
        self.changed.notify_all();
    }

    /// Asks the claimant to register, whether it sleeps in a read or in `poll`.
    pub(crate) fn wake_claimant(&self) {
        if let Some(claim) = &self.state.lock().claim {
            self.wanted.set(1);
            claim.real.wake_readers();
            self.changed.notify_all();
        }
    }

    /// Waits for the count of attempts to pass `seen`. It is false if none is to be expected.
    pub(crate) fn await_attempt(&self, seen: usize) -> Result<bool> {
        for _ in 0..MAX_WAKES {
            let mut state = self.state.lock();
            let mut jiffies = msecs_to_jiffies(WAKE_INTERVAL_MS);
            while jiffies > 0 {
                if state.claim.is_none() || state.attempts != seen {
                    return Ok(state.claim.is_some());
                }
                jiffies = match self.changed.wait_interruptible_timeout(&mut state, jiffies) {
                    CondVarTimeoutResult::Woken { jiffies } => jiffies,
                    CondVarTimeoutResult::Timeout => 0,
                    CondVarTimeoutResult::Signal { .. } => return Err(EINTR),
                };
            }
            drop(state);
            self.wake_claimant();
        }
        Ok(false)
    }

    /// Has a poller woken by [`Self::wake_claimant`].
    pub(crate) fn poll(&self, file: &File, request: &PollRequest<'_>) {
        request.wait_on(file, &self.changed);
    }
}
