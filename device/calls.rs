// SPDX-License-Identifier: GPL-2.0

//! Pairing replies with the requests whose replies need editing.
//!
//! A reply does not name its request. It ends the thread's innermost call, and other calls can
//! nest in between. Only the calls of interest are recorded, each with the number of other calls
//! that are open inside it, so a thread without one needs no memory and no lock.

use kernel::{
    prelude::*,
    sync::{new_mutex, Mutex},
    task::Pid,
};

use crate::sys::read_once::ReadOnce;

/// The most calls that one open records.
const MAX_CALLS: usize = 1024;

struct Call<T> {
    /// Binder tells threads apart by this number too.
    thread: Pid,
    nested: u32,
    awaited: T,
}

/// The recorded calls of all threads of one open. Each method acts on the current thread's.
#[pin_data]
pub(super) struct Calls<T> {
    /// The length of `calls`. A thread always sees its own calls in it.
    count: ReadOnce,
    /// Oldest first.
    #[pin]
    calls: Mutex<KVVec<Call<T>>>,
}

impl<T> Calls<T> {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            count: ReadOnce::new(),
            calls <- new_mutex!(KVVec::new(), "Calls::calls"),
        })
    }

    /// Whether any thread has a recorded call.
    #[inline]
    pub(super) fn any(&self) -> bool {
        self.count.get() > 0
    }

    #[inline(never)]
    fn change<R>(&self, change: impl FnOnce(&mut KVVec<Call<T>>) -> R) -> R {
        let mut calls = self.calls.lock();
        let result = change(&mut calls);
        self.count.set(calls.len());
        result
    }

    /// Calls `change` with the index of the thread's latest recorded call, if it has one.
    #[inline]
    fn with_latest<R>(
        &self,
        change: impl FnOnce(&mut KVVec<Call<T>>, usize) -> Option<R>,
    ) -> Option<R> {
        if !self.any() {
            return None;
        }
        let thread = current!().pid();
        self.change(|calls| change(calls, calls.iter().rposition(|call| call.thread == thread)?))
    }

    /// Records a call as the innermost.
    pub(super) fn begin(&self, awaited: T) -> Result {
        let call = Call {
            thread: current!().pid(),
            nested: 0,
            awaited,
        };
        self.change(|calls| match calls.len() {
            MAX_CALLS.. => Err(ENOMEM),
            _ => Ok(calls.push(call, GFP_KERNEL_ACCOUNT)?),
        })
    }

    /// Notes that a call which is not recorded has begun.
    #[inline]
    pub(super) fn nest(&self) {
        self.with_latest(|calls, latest| {
            let call = calls.get_mut(latest)?;
            call.nested = call.nested.checked_add(1)?;
            Some(())
        });
    }

    /// Notes that the innermost call has ended, if it is one that [`Self::nest`] noted.
    pub(super) fn unnest(&self) -> bool {
        self.with_latest(|calls, latest| {
            let call = calls.get_mut(latest)?;
            call.nested = call.nested.checked_sub(1)?;
            Some(())
        })
        .is_some()
    }

    /// Calls `visit` on the innermost call, if that is recorded.
    pub(super) fn with_innermost<R>(&self, visit: impl FnOnce(&mut T) -> R) -> Option<R> {
        self.with_latest(|calls, latest| {
            let call = calls.get_mut(latest).filter(|call| call.nested == 0)?;
            Some(visit(&mut call.awaited))
        })
    }

    /// Whether the innermost call is recorded, and so the thread is waiting for its reply.
    pub(super) fn is_waiting(&self) -> bool {
        self.with_innermost(|_| ()).is_some()
    }

    /// Ends the innermost call, if that is recorded.
    pub(super) fn end(&self) -> Option<T> {
        self.with_latest(|calls, latest| {
            calls.get(latest).filter(|call| call.nested == 0)?;
            calls.remove(latest).ok().map(|call| call.awaited)
        })
    }

    /// Drops all of the thread's calls, as `BINDER_THREAD_EXIT` does.
    pub(super) fn forget_thread(&self) {
        let thread = current!().pid();
        self.change(|calls| calls.retain(|call| call.thread != thread));
    }
}
