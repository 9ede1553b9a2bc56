// SPDX-License-Identifier: GPL-2.0

//! The [claims](crate::decisions::claim) on a container, as all of its opens share them.

use kernel::{
    fs::File,
    new_poll_condvar,
    prelude::*,
    sync::{new_spinlock, poll::PollCondVar, Arc, CondVarTimeoutResult, SpinLock},
    task::Kuid,
    time::msecs_to_jiffies,
};

use crate::decisions::{
    claim::{Denial, Wait},
    Claims,
};
use crate::protocol::FlatObject;
use crate::sys::{Flag, Interruptible, Pid, PollRequest, ReadOnce, RealFile};

/// After this long, a client that waits for a registration takes the claimant for hung.
const PATIENCE_MS: u32 = 5000;

/// A context-manager ioctl that has succeeded, or is about to.
pub(crate) struct Claim {
    /// The process to which binder attributes what is sent through `real`.
    pub(crate) process: Pid,
    pub(crate) real: RealFile,
    /// The pointer, cookie and flags of the manager's object.
    pub(crate) object: FlatObject,
}

type State = Claims<Claim, Kuid>;

#[pin_data]
pub(crate) struct OwnManager {
    /// Copies of what each request needs of the state. They may be a moment old.
    pub(crate) generation: ReadOnce,
    pub(crate) is_claimed: Flag,
    pub(crate) is_requested: Flag,
    /// The claimant's threads that are in a read, and could register.
    #[pin]
    pub(crate) readers: Interruptible,
    #[pin]
    state: SpinLock<State>,
    #[pin]
    changed: PollCondVar,
}

impl OwnManager {
    pub(super) fn new() -> Result<Arc<Self>> {
        let manager = pin_init!(Self {
            generation: ReadOnce::new(),
            is_claimed: Flag::new(),
            is_requested: Flag::new(),
            readers <- Interruptible::new(),
            state <- new_spinlock!(State::default(), "OwnManager::state"),
            changed <- new_poll_condvar!("OwnManager::changed"),
        });
        Arc::pin_init(manager, GFP_KERNEL)
    }

    /// Calls `read` under a spinlock.
    pub(crate) fn read<R>(&self, read: impl FnOnce(&State) -> R) -> R {
        read(&self.state.lock())
    }

    /// Calls `change` under a spinlock, and wakes the clients that wait and a claimant that polls.
    pub(crate) fn update<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let mut state = self.state.lock();
        let result = change(&mut state);
        self.generation.set(state.generation());
        self.is_claimed.set(state.claimant().is_some());
        self.is_requested.set(state.is_requested());
        drop(state);
        self.changed.notify_all();
        result
    }

    /// Makes `claim` the container's manager, with the checks and errors of binder's own ioctl.
    pub(crate) fn claim(&self, claim: Claim) -> Result {
        if self.is_claimed.get() {
            return Err(EBUSY);
        }
        claim.real.may_manage()?;
        let mut claim = Some(claim);
        let claimed = self.update(|state| state.claim(&mut claim, Kuid::current_euid()));
        claimed.map_err(|denial| match denial {
            Denial::Taken => EBUSY,
            Denial::OtherUser => EPERM,
        })
    }

    /// Waits for the count of attempts to pass `seen`. It is false if none is to be expected.
    pub(crate) fn await_attempt(&self, seen: usize) -> Result<bool> {
        let (mut state, mut jiffies) = (self.state.lock(), msecs_to_jiffies(PATIENCE_MS));
        while state.wait(seen) == Wait::Sleep && jiffies > 0 {
            jiffies = match self.changed.wait_interruptible_timeout(&mut state, jiffies) {
                CondVarTimeoutResult::Woken { jiffies } => jiffies,
                CondVarTimeoutResult::Timeout => 0,
                CondVarTimeoutResult::Signal { .. } => return Err(EINTR),
            };
        }
        Ok(state.wait(seen) == Wait::FetchAgain)
    }

    /// Has a poller woken by each [`Self::update`].
    pub(crate) fn poll(&self, file: &File, request: &PollRequest<'_>) {
        request.wait_on(file, &self.changed);
    }
}
