// SPDX-License-Identifier: GPL-2.0

//! Carrying out a [fetch](crate::decisions::fetch) of the container's own manager.

use kernel::{prelude::*, sync::Arc};

use crate::decisions::{fetch::Step, CallResult, Claims, Fetch, Fetched};
use crate::device::{
    quirks,
    translator::{
        exchange::{Exchange, Stop},
        handles::{ManagerHandle, ManagerHandles},
        hidden,
        thread::{HiddenRequest, OwnManagerRequest},
    },
};
use crate::driver::{OwnManager, Stage};
use crate::protocol::{br, own_manager, Draft, Refusal, Transaction, FETCH, MANAGER_HANDLE};
use crate::sys::Flag;

/// How a fetch has ended.
pub(super) enum Outcome {
    Found,
    /// A call to the manager is to fail with this word.
    Failed(u32),
    NoMemory,
}

/// Begins the hidden call that asks the host's manager for the container's.
pub(super) fn begin_fetch(
    exchange: &mut Exchange<'_>,
    request: OwnManagerRequest,
) -> Result<(), Stop> {
    let (host, namespace) = (exchange.connection.host(), exchange.connection.namespace());
    let call = Transaction::call(MANAGER_HANDLE, host.code(FETCH).ok_or(EINVAL)?);
    let parcel = own_manager::fetch_request(host, namespace);
    hidden::begin(exchange, call, &parcel, HiddenRequest::OwnManager(request))
}

/// Asks the claimant to register, whether it sleeps in a read or in `poll`.
pub(super) fn wake_claimant(manager: &OwnManager) {
    if let Some(real) = manager.update(|claims| Some(claims.request()?.real.clone())) {
        manager.readers.interrupt_one();
        // A thread that fell asleep before the claim is not among the readers.
        quirks::end_sleeping_reads(&real);
    }
}

#[pin_data]
pub(super) struct Client {
    manager: Arc<OwnManager>,
    /// True once the open has called handle 0. Until then it has no other handle to call.
    has_called: Flag,
    #[pin]
    pub(super) handles: ManagerHandles,
}

impl Client {
    pub(super) fn new(manager: Arc<OwnManager>) -> impl PinInit<Self> {
        pin_init!(Self {
            manager,
            has_called: Flag::new(),
            handles <- ManagerHandles::new(),
        })
    }

    pub(super) fn has_manager(&self) -> bool {
        self.manager.is_claimed.get()
    }

    /// The handle to the latest own manager, if this open has fetched it.
    ///
    /// That manager may have died since. Binder then says so, as it would of a context manager.
    pub(super) fn handle(&self) -> Option<ManagerHandle> {
        self.handles.get(self.manager.generation.get())
    }

    pub(super) fn note_call(&self) {
        self.has_called.set(true);
    }

    pub(super) fn fetch(&self, exchange: &mut Exchange<'_>) -> Result<Outcome, Stop> {
        match self.take_steps(exchange) {
            // A call that has been sent can no longer be refused.
            Err(Stop::Error(ENOMEM)) if !exchange.has_hidden_call() => Ok(Outcome::NoMemory),
            outcome => outcome,
        }
    }

    fn take_steps(&self, exchange: &mut Exchange<'_>) -> Result<Outcome, Stop> {
        self.drain(exchange)?;
        let attempts = self.manager.read(Claims::attempts);
        let (mut fetch, mut step) = (Fetch::default(), Step::Ask);
        loop {
            step = match step {
                Step::Ask => {
                    let generation = self.manager.read(Claims::registered_generation);
                    begin_fetch(exchange, OwnManagerRequest::Fetch(generation))?;
                    let (_, result) = hidden::finish(exchange, true)?.ok_or(EINVAL)?;
                    fetch.after_answer(self.end_fetch(exchange, generation, &result))
                }
                Step::AwaitClaimant => fetch.after_wait(self.manager.await_attempt(attempts)?),
                Step::Proceed => return Ok(Outcome::Found),
                Step::Fail(word) => return Ok(Outcome::Failed(word)),
            };
        }
    }

    /// Moves what the thread has not read into its backlog. That may hold the reply to an earlier
    /// call, which would look like the answer to the fetch.
    fn drain(&self, exchange: &mut Exchange<'_>) -> Result<(), Stop> {
        let connection = exchange.connection;
        // The probe comes first, because a thread's first ioctl ends C binder's promise of work.
        if !self.has_called.get()
            || !(quirks::has_return_error(connection)? || connection.real.is_readable())
        {
            return Ok(());
        }
        // The failure of this call marks where they end. Reading on could take the process's work.
        let mut call = Transaction::default();
        quirks::misdirect(&mut call);
        let request = HiddenRequest::OwnManager(OwnManagerRequest::Drain);
        hidden::begin(exchange, call, &Draft::default(), request)?;
        hidden::finish(exchange, true).map(drop)
    }

    /// Takes the host's answer to a fetch that began while `generation` was registered, if any was.
    pub(super) fn end_fetch(
        &self,
        exchange: &Exchange<'_>,
        generation: Option<usize>,
        result: &CallResult,
    ) -> Fetched {
        let connection = exchange.connection;
        let kept = hidden::consume(connection, result, |received| {
            let fetched = Fetched::new(connection.host(), generation, received);
            if let Fetched::Found { handle, generation } = fetched {
                self.handles.keep(connection, handle, generation)?;
            }
            Ok::<_, Refusal>(fetched)
        });
        let fetched = kept.and_then(|kept| kept).unwrap_or_else(|refusal| {
            exchange.count_failure(Stage::HiddenCall, FETCH, refusal);
            Fetched::Failed(br::FAILED_REPLY)
        });
        match fetched {
            Fetched::Missing => wake_claimant(&self.manager),
            Fetched::Failed(br::DEAD_REPLY) => connection.driver.report_missing_manager(),
            Fetched::Found { .. } | Fetched::Failed(_) => {}
        }
        fetched
    }
}
