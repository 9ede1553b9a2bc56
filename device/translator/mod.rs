// SPDX-License-Identifier: GPL-2.0

//! A container's open: it keeps the container's service names private, and speaks for it in the
//! host's dialect.
//!
//! Start at [`request`], where a call to handle 0 is given its destination, and at [`replies`].
//! With an own manager, [`claim`] is the manager's side and [`fetch`] the clients'.
//!
//! This separates programs that behave. One that races its own memory, or that gets a second handle
//! to the host's manager, passes it; only the [`guard`](super::guard) stops those.

mod backlog;
mod claim;
mod copies;
mod fetch;
mod freeze;
mod handles;
mod hidden;
mod listing;
mod names;
mod purpose;
mod replies;
mod request;
mod subscriptions;

use core::mem::offset_of;

use kernel::{fs::File, prelude::*, uapi};

use self::{
    copies::{Copies, Original},
    handles::{Loan, ManagerHandles, WatchCommand},
    hidden::HiddenCalls,
    listing::Bookmark,
    purpose::Purpose,
    replies::Awaited,
    request::Request,
    subscriptions::Subscriptions,
};
use super::{
    caller::{Caller, UserWriteRead},
    calls::Calls,
    open::Role,
    parcels::Room,
    returns::Visibility,
    stream::{self, Interception, Interceptor, Progress, Watched},
    trace,
};
use crate::{
    driver::Driver,
    protocol::command::{
        br, Command, FlatObject, Transaction, WriteRead, Written, MANAGER_HANDLE, TF_ONE_WAY,
    },
    sys::{misc::PollRequest, pid::Pid, read_once::ReadOnce, user},
};

#[pin_data]
pub(super) struct Translator {
    /// The process to which binder attributes what is sent through this open.
    opener: Option<Pid>,
    /// 0 until this open claims to be the container's own manager; see [`claim`].
    claim_state: ReadOnce,
    /// 1 if this open has ever sent a request to a manager.
    has_called: ReadOnce,
    /// 1 if this open has ever asked for callbacks that need editing.
    subscribed: ReadOnce,
    #[pin]
    calls: Calls<Awaited>,
    #[pin]
    hidden: HiddenCalls<Purpose>,
    #[pin]
    copies: Copies,
    #[pin]
    subscriptions: Subscriptions,
    #[pin]
    bookmark: Bookmark,
    #[pin]
    handles: ManagerHandles,
}

/// A command that binder is about to get.
pub(super) enum Edit {
    /// A call to handle 0, or any call that an own manager makes.
    Request(Request),
    /// The reply to a call that may be nested in an awaited one.
    Reply,
    /// The end of the edited copy at this address.
    Free(u64),
    /// A notification about the own manager is asked for, or cleared.
    Watch(WatchCommand, Loan),
}

/// A command that binder does not get.
pub(super) enum Withheld {
    /// A call to an own manager that has not been fetched.
    Call,
    /// A request for a notification about such a manager.
    Watch,
    /// The end of the parcel at this address, which conbinder has composed.
    Free(u64),
    /// A notification about a manager that is not there to watch.
    Pointless,
}

/// Whether `strict` keeps containers from binder for now.
#[inline]
fn is_shut(driver: &Driver) -> bool {
    driver.settings.strict && !driver.host_manager.is_guarded()
}

/// Waits for as long as that is so.
#[cold]
#[inline(never)]
fn await_guard(caller: &Caller) -> Result {
    caller.driver.report_missing_manager();
    if caller.real.is_nonblocking() {
        return Err(EAGAIN);
    }
    caller.driver.host_manager.await_guarded()
}

/// Whether the handle at user address `payload` is 0, or cannot be read.
#[inline]
fn names_manager(payload: u64) -> bool {
    matches!(user::get_u32(payload), Ok(MANAGER_HANDLE) | Err(_))
}

/// Whether a command asks for a notification about the container's own manager, or clears one.
#[inline(never)]
fn watches_own_manager(caller: &Caller, word: u32, payload: u64) -> bool {
    caller.has_own_manager() && WatchCommand::of(word).is_some() && names_manager(payload)
}

impl Translator {
    /// Whether the pointer at user address `payload` is to a copy, or cannot be read.
    #[inline(never)]
    fn frees_copy(&self, payload: u64) -> bool {
        user::get_u64(payload).map_or(true, |buffer| self.copies.original_of(buffer).is_some())
    }

    #[inline(never)]
    fn edit_free(&self, payload: &mut [u8]) -> Interception<Self> {
        let Some(pointer) = payload.first_chunk_mut() else {
            return Interception::Passed;
        };
        let copy = u64::from_ne_bytes(*pointer);
        match self.copies.original_of(copy) {
            Some(Original::Buffer(original)) => {
                *pointer = original.to_ne_bytes();
                Interception::Edited(Edit::Free(copy))
            }
            Some(Original::Composed) => Interception::Withheld(Withheld::Free(copy)),
            None => Interception::Passed,
        }
    }

    /// Serves `BINDER_THREAD_EXIT`, which fails the thread's calls in both directions.
    fn exit_thread(&self, caller: &Caller, argument: u64) -> Result {
        caller.real.ioctl(uapi::BINDER_THREAD_EXIT, argument)?;
        self.calls.forget_thread();
        self.hidden.forget_thread();
        Ok(())
    }

    fn set_context_manager(&self, caller: &Caller, object: FlatObject) -> Result {
        match &caller.profile.own_manager {
            Some(manager) => self.claim(caller, manager, object),
            // A guest's service manager must see success, and must never take the host's place.
            None => Ok(()),
        }
    }
}

impl Role for Translator {
    const HAS_ATTRIBUTES: bool = true;

    fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            opener: Pid::current_process(),
            claim_state: ReadOnce::new(),
            has_called: ReadOnce::new(),
            subscribed: ReadOnce::new(),
            calls <- Calls::new(),
            hidden <- HiddenCalls::new(),
            copies <- Copies::new(),
            subscriptions <- Subscriptions::new(),
            bookmark <- Bookmark::new(),
            handles <- ManagerHandles::new(),
        })
    }

    fn admit(driver: &Driver) -> Result {
        if is_shut(driver) {
            driver.report_missing_manager();
            return Err(ENXIO);
        }
        Ok(())
    }

    #[inline]
    fn write_read(&self, caller: &Caller, place: UserWriteRead) -> Result {
        if is_shut(&caller.driver) {
            await_guard(caller)?;
        }
        stream::write_read(caller, self, place)
    }

    fn ioctl(&self, caller: &Caller, command: u32, argument: u64) -> Result {
        match command {
            uapi::BINDER_SET_CONTEXT_MGR => self.set_context_manager(caller, FlatObject::default()),
            uapi::BINDER_SET_CONTEXT_MGR_EXT => {
                let object = FlatObject::decode(&user::read::<{ FlatObject::SIZE }>(argument)?);
                self.set_context_manager(caller, object.ok_or(EFAULT)?)
            }
            // Binder answers only the host's manager, and the C driver logs each refusal.
            uapi::BINDER_GET_NODE_INFO_FOR_REF if caller.has_own_manager() => Err(EPERM),
            uapi::BINDER_FREEZE => freeze::freeze(caller, argument),
            uapi::BINDER_GET_FROZEN_INFO => freeze::frozen_info(caller, argument),
            uapi::BINDER_THREAD_EXIT => self.exit_thread(caller, argument),
            uapi::BINDER_VERSION
            | uapi::BINDER_SET_MAX_THREADS
            | uapi::BINDER_GET_NODE_DEBUG_INFO
            | uapi::BINDER_GET_NODE_INFO_FOR_REF
            | uapi::BINDER_ENABLE_ONEWAY_SPAM_DETECTION
            | uapi::BINDER_GET_EXTENDED_ERROR => caller.real.ioctl(command, argument),
            // One that binder gains later might reach beyond the container, as freezing does.
            _ => Err(EINVAL),
        }
    }

    fn poll(&self, caller: &Caller, file: &File, request: &PollRequest<'_>) -> bool {
        let is_to_register = caller.profile.own_manager.as_ref().is_some_and(|manager| {
            // `epoll` joins queues only once, which may be before the claim.
            manager.poll(file, request);
            self.is_to_register(manager)
        });
        is_to_register || self.hidden.has_backlog()
    }

    fn close(&self, caller: &Caller) {
        if let Some(manager) = self.claimed_place(caller) {
            manager.release();
        }
    }
}

impl Interceptor for Translator {
    type Edit = Edit;
    type Withheld = Withheld;

    #[inline]
    fn is_behind(&self, caller: &Caller) -> bool {
        self.hidden.any() || (self.holds_claim() && claim::is_wanted(caller))
    }

    fn catch_up(&self, caller: &Caller, request: &WriteRead) -> Result {
        if self.hidden.any() {
            let has_commands = request.write_consumed < request.write_size;
            self.finish_hidden_calls(caller, has_commands)?;
        }
        match self.claimed_place(caller) {
            Some(manager) => self.register_if_wanted(caller, manager),
            None => Ok(()),
        }
    }

    #[inline]
    fn watches_writes(&self) -> bool {
        true
    }

    #[inline]
    fn watches_only_requests(&self) -> bool {
        !(self.holds_claim() || self.calls.any() || self.copies.any())
    }

    #[inline]
    fn concerns(&self, caller: &Caller, kind: Written, command: Command) -> bool {
        match kind {
            Written::Transaction => names_manager(command.payload) || self.holds_claim(),
            Written::Reply => self.calls.any(),
            Written::FreeBuffer => self.copies.any() && self.frees_copy(command.payload),
            Written::Other => watches_own_manager(caller, command.word, command.payload),
        }
    }

    #[inline(always)]
    fn edit(
        &self,
        caller: &Caller,
        (kind, word): (Written, u32),
        payload: &mut [u8],
        room: Room,
    ) -> Interception<Self> {
        match kind {
            Written::Transaction => self.edit_call(caller, payload, room),
            Written::Reply if self.calls.any() => Interception::Edited(Edit::Reply),
            Written::FreeBuffer if self.copies.any() => self.edit_free(payload),
            Written::Other => WatchCommand::of(word).map_or(Interception::Passed, |command| {
                self.edit_watch(caller, command, payload)
            }),
            _ => Interception::Passed,
        }
    }

    fn stand_in(&self, caller: &Caller, withheld: Withheld, payload: u64) -> Result<Progress> {
        match withheld {
            Withheld::Call => {
                let progress = self.fetch_for(caller, true)?;
                if matches!(progress, Progress::Failed) {
                    trace::unanswered_request(caller, payload);
                }
                return Ok(progress);
            }
            Withheld::Watch => return self.fetch_for(caller, false),
            Withheld::Free(copy) => self.copies.forget(copy),
            Withheld::Pointless => {}
        }
        Ok(Progress::Done)
    }

    #[inline(always)]
    fn finish(&self, caller: &Caller, edit: Edit, consumed: bool) {
        match edit {
            Edit::Request(request) => self.finish_request(caller, request, consumed),
            Edit::Reply if consumed => _ = self.calls.unnest(),
            Edit::Free(copy) if consumed => self.copies.forget(copy),
            Edit::Watch(command, loan) => {
                if consumed {
                    self.handles.note(command, &loan);
                }
                self.handles.give_back(loan);
            }
            Edit::Reply | Edit::Free(_) => {}
        }
    }

    #[inline]
    fn calls_hosts_manager(edit: &Edit) -> bool {
        matches!(edit, Edit::Request(request) if request.is_for_hosts_manager)
    }

    #[inline]
    fn has_backlog(&self) -> bool {
        self.hidden.has_backlog()
    }

    fn read_backlog(&self, to: u64, room: u64) -> Result<u64> {
        self.hidden.read_backlog(to, room)
    }

    #[inline]
    fn watched_returns(&self) -> Option<Watched> {
        if self.calls.any() || self.holds_claim() {
            return Some(Watched::All);
        }
        (self.subscribed.get() != 0).then_some(Watched::Calls)
    }

    #[inline]
    fn inspect_call(&self, caller: &Caller, command: Command) -> Result {
        let flags = offset_of!(Transaction, flags) as u64;
        if user::get_u32(command.payload.wrapping_add(flags))? & TF_ONE_WAY != 0 {
            return self.inspect_one_way_call(caller, command.payload);
        }
        self.calls.nest();
        Ok(())
    }

    #[inline]
    fn inspect_other(&self, caller: &Caller, command: Command) -> Result<Visibility> {
        match command.word {
            br::TRANSACTION_COMPLETE => Ok(Visibility::Shown),
            _ => self.inspect_return(caller, command),
        }
    }
}
