// SPDX-License-Identifier: GPL-2.0

//! A tenant is whoever has a `/dev/binderN`: a container, or the host.

use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        new_mutex, Arc, Mutex,
    },
};

use crate::{
    protocol::{
        dialect::Dialect,
        name::{ContainerId, Namespace},
        refusal::Refusal,
        route::Destination,
    },
    stack::{Hold, Stack},
    sys::ratelimit::RateLimit,
};

struct State {
    /// Whether the device may be opened. It may not while it is being made or destroyed.
    accepting: bool,
    opens: usize,
    refused: u64,
    last_refusal: Option<Refusal>,
}

/// What the status file shows of a container.
pub(crate) struct Counts {
    pub(crate) opens: usize,
    pub(crate) renamed: u64,
    pub(crate) shared: u64,
    pub(crate) refused: u64,
    pub(crate) last_refusal: Option<Refusal>,
}

#[pin_data]
pub(crate) struct Tenant {
    pub(crate) namespace: Namespace,
    renamed: Atomic<u64>,
    shared: Atomic<u64>,
    /// Taken before the stack's locks.
    #[pin]
    state: Mutex<State>,
    /// Its own, so that a noisy container cannot silence the lines about another.
    #[pin]
    log: RateLimit,
}

impl Tenant {
    pub(crate) fn new(id: ContainerId) -> Result<Arc<Self>> {
        let state = State {
            accepting: false,
            opens: 0,
            refused: 0,
            last_refusal: None,
        };
        let tenant = pin_init!(Self {
            namespace: Namespace::new(id),
            renamed: Atomic::new(0),
            shared: Atomic::new(0),
            state <- new_mutex!(state, "Tenant::state"),
            log <- RateLimit::new(),
        });
        Arc::pin_init(tenant, GFP_KERNEL)
    }

    pub(crate) fn id(&self) -> ContainerId {
        self.namespace.id()
    }

    pub(crate) fn start_accepting(&self) {
        self.state.lock().accepting = true;
    }

    /// Refuses further opens, unless there is one now.
    pub(crate) fn stop_accepting(&self) -> Result {
        let mut state = self.state.lock();
        if state.opens > 0 {
            return Err(EBUSY);
        }
        state.accepting = false;
        Ok(())
    }

    /// Counts an open. The first puts the container into `stack`.
    pub(crate) fn opened(&self, stack: &Stack) -> Result {
        let mut state = self.state.lock();
        if !state.accepting {
            return Err(ENODEV);
        }
        if state.opens == 0 {
            stack.hold(self.id(), Hold::Open);
        }
        state.opens = state.opens.saturating_add(1);
        Ok(())
    }

    /// Undoes [`Self::opened`].
    pub(crate) fn closed(&self, stack: &Stack) {
        let mut state = self.state.lock();
        state.opens = state.opens.saturating_sub(1);
        if state.opens == 0 {
            // It cannot fail: the container has had this hold since its first open.
            let _ = stack.release(self.id(), Hold::Open);
        }
    }

    /// Counts a request that has gone to `destination`.
    #[inline]
    pub(crate) fn count(&self, code: u32, destination: Destination, dialect: &Dialect) {
        match destination {
            Destination::Shared => self.shared.add(1, Relaxed),
            Destination::Prefixed => self.renamed.add(1, Relaxed),
            Destination::Unnamed | Destination::OwnManager => {}
            Destination::Refused(refusal) => self.refused(code, refusal, dialect),
        }
    }

    /// Counts and logs a refused request. No text of the container's reaches the log.
    #[cold]
    pub(crate) fn refused(&self, code: u32, refusal: Refusal, dialect: &Dialect) {
        let mut state = self.state.lock();
        state.refused = state.refused.wrapping_add(1);
        state.last_refusal = Some(refusal);
        drop(state);

        if !self.log.allows() {
            return;
        }
        let (id, reason) = (self.id().get(), refusal.reason());
        if refusal.hints_at_dialect() {
            pr_info!(
                "container {}: refused call {}: {}; check that dialect={} is its Android release\n",
                id,
                code,
                reason,
                dialect.name
            );
        } else {
            pr_info!("container {}: refused call {}: {}\n", id, code, reason);
        }
    }

    pub(crate) fn counts(&self) -> Counts {
        let state = self.state.lock();
        Counts {
            opens: state.opens,
            renamed: self.renamed.load(Relaxed),
            shared: self.shared.load(Relaxed),
            refused: state.refused,
            last_refusal: state.last_refusal,
        }
    }
}
