// SPDX-License-Identifier: GPL-2.0

//! A container's open: it renames the requests to the service manager.
//!
//! This separates programs that behave. One that races its own memory, or that gets a second handle
//! to the manager, passes it; only the [`guard`](super::guard) stops those.
//!
//! A request is never refused with an errno, which would make libbinder send it again or abort.
//! It is turned into one that the manager or binder refuses.

mod backlog;
mod copies;
mod freeze;
mod hidden;
mod replies;

use core::convert::Infallible;

use kernel::{fs::File, prelude::*, uapi};

use self::{
    copies::Original,
    freeze::Freezer,
    replies::{Awaited, Replies},
};
use super::{
    caller::{Caller, UserWriteRead},
    open::Role,
    parcels::{self, Fetched, Room},
    stream::{self, Interception, Interceptor, Progress, Visibility},
};
use crate::{
    driver::Driver,
    protocol::{
        command::{Command, Transaction, WriteRead, Written, MANAGER_HANDLE},
        dialect::{Call, Method, Returns, REFUSED_CODE},
        index::IndexRequest,
        message::{self, Message},
        refusal::Refusal,
        reply::ListKind,
        route::Destination,
    },
    sys::{file, misc, user},
};

/// Binder hands out the lowest free handle, so it answers a call to this with `BR_FAILED_REPLY`.
const NO_SUCH_HANDLE: u32 = u32::MAX;

#[pin_data]
pub(super) struct Translator {
    #[pin]
    replies: Replies,
    freezer: Freezer,
}

/// A request on its way to the manager.
pub(super) struct Request {
    code: u32,
    destination: Destination,
    /// Whether [`Replies`] expects its reply.
    awaited: bool,
}

pub(super) enum Edit {
    Request(Request),
    /// The reply to a call that may be nested in an awaited one.
    Reply,
    /// The end of the edited buffer at this address.
    Free(u64),
}

impl Translator {
    fn edit_request(
        &self,
        caller: &Caller<'_>,
        transaction: &mut Transaction,
        room: Room,
    ) -> Request {
        let mut request = Request {
            code: transaction.code,
            destination: Destination::Unnamed,
            awaited: false,
        };
        let method = caller.dialect.method(transaction.code);
        let translated = method
            .ok_or(Refusal::UnknownCode)
            .and_then(|method| self.translate(caller, method, transaction, room, &mut request));
        if let Err(refusal) = translated {
            request.destination = Destination::Refused(refusal);
            transaction.code = REFUSED_CODE;
            (transaction.data_size, transaction.offsets_size) = (0, 0);
            if refusal != Refusal::UnknownCode {
                transaction.handle = NO_SUCH_HANDLE;
            }
        }
        request
    }

    fn translate(
        &self,
        caller: &Caller<'_>,
        method: &Method,
        transaction: &mut Transaction,
        room: Room,
        request: &mut Request,
    ) -> Result<(), Refusal> {
        let mut fetched = Fetched::new();
        let (data, offsets) = fetched.message(transaction)?;
        let message = Message::request(caller.dialect, method, data, offsets)?;

        let namespace = &caller.tenant.namespace;
        request.destination =
            namespace.destination(method.call, message.name(), &caller.driver.shares);
        let [prefix, name] =
            namespace.name_at(request.destination, message.name().unwrap_or_default());
        let renamed = message.renamed(prefix, name);
        let is_private = request.destination == Destination::Prefixed;

        let awaited = match method.returns {
            _ if transaction.is_one_way() => None,
            Returns::Names => Some(Awaited::List(ListKind::Names)),
            Returns::DebugInfo => Some(Awaited::List(ListKind::DebugInfo)),
            Returns::NameAtIndex => Some(self.replies.search(IndexRequest::parse(&message)?)),
            Returns::Other if is_private && caller.dialect.has_status => Some(Awaited::Exception),
            Returns::Other | Returns::Binder | Returns::Service => None,
        };
        match &awaited {
            Some(Awaited::Entry(search)) => {
                room.fill_with(transaction, &search.request().draft(caller.host_dialect()))?
            }
            _ => room.fill_with(transaction, &renamed)?,
        }

        if is_private && method.call == Call::RegisterForNotifications {
            self.replies.expect_callbacks();
        }
        if let Some(awaited) = awaited {
            self.replies.calls.begin(awaited)?;
            request.awaited = true;
        }
        Ok(())
    }

    fn finish_request(&self, caller: &Caller<'_>, request: &Request, consumed: bool) {
        if consumed {
            caller
                .tenant
                .count(request.code, request.destination, caller.dialect);
        } else if request.awaited {
            self.replies.calls.end();
        }
    }

    #[inline(never)]
    fn other_ioctl(&self, caller: &Caller<'_>, command: u32, argument: u64) -> Result {
        match command {
            // A guest's own service manager must see success, and must never take the host's place.
            uapi::BINDER_SET_CONTEXT_MGR => Ok(()),
            uapi::BINDER_SET_CONTEXT_MGR_EXT => {
                user::read::<{ size_of::<uapi::flat_binder_object>() }>(argument).map(drop)
            }
            uapi::BINDER_FREEZE => self.freezer.freeze(caller, argument),
            uapi::BINDER_GET_FROZEN_INFO => Freezer::frozen_info(caller, argument),
            uapi::BINDER_THREAD_EXIT => {
                caller.real.ioctl(command, argument)?;
                self.replies.calls.forget_thread();
                self.replies.hidden.forget_thread();
                Ok(())
            }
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
}

/// Whether `strict` keeps containers from binder for now.
#[inline]
fn is_shut(driver: &Driver) -> bool {
    driver.settings.strict && !driver.guarded.any()
}

impl Role for Translator {
    fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            replies <- Replies::new(),
            freezer: Freezer::new(),
        })
    }

    fn poll(&self) -> u32 {
        if self.has_backlog() {
            misc::POLL_READABLE
        } else {
            0
        }
    }

    fn admit(driver: &Driver) -> Result {
        if is_shut(driver) {
            return Err(ENXIO);
        }
        Ok(())
    }

    #[inline]
    fn ioctl(&self, caller: &Caller<'_>, file: &File, command: u32, argument: u64) -> Result {
        if command != uapi::BINDER_WRITE_READ {
            return self.other_ioctl(caller, command, argument);
        }
        if is_shut(caller.driver) {
            if file::is_nonblocking(file) {
                return Err(EAGAIN);
            }
            caller.driver.guarded.wait()?;
        }
        stream::write_read(caller, self, UserWriteRead(argument))
    }
}

impl Interceptor for Translator {
    type Edit = Edit;
    type Withheld = Infallible;

    #[inline]
    fn prepare(&self, caller: &Caller<'_>, request: &WriteRead) -> Result {
        if !self.replies.hidden.any() {
            return Ok(());
        }
        self.replies
            .finish_hidden_call(caller, request.write_consumed < request.write_size)
    }

    #[inline]
    fn watches_writes(&self) -> bool {
        true
    }

    #[inline]
    fn concerns(&self, kind: Written, Command { payload, .. }: Command) -> bool {
        match kind {
            Written::Transaction => matches!(user::get_u32(payload), Ok(MANAGER_HANDLE) | Err(_)),
            Written::Reply => self.replies.calls.any(),
            Written::FreeBuffer => {
                let is_copy = |buffer| self.replies.copies.original_of(buffer).is_some();
                self.replies.copies.any() && user::get_u64(payload).map_or(true, is_copy)
            }
            Written::Other => false,
        }
    }

    fn edit(
        &self,
        caller: &Caller<'_>,
        word: u32,
        payload: &mut [u8],
        room: Room,
    ) -> Interception<Self> {
        let mut edit = || match Written::of(word)? {
            Written::Transaction => {
                let mut transaction = Transaction::decode(payload)?;
                if transaction.handle != MANAGER_HANDLE || message::is_handshake(transaction.code) {
                    return None;
                }
                let request = self.edit_request(caller, &mut transaction, room);
                parcels::store(&transaction, payload);
                Some(Edit::Request(request))
            }
            Written::Reply => self.replies.calls.any().then_some(Edit::Reply),
            Written::FreeBuffer => {
                let pointer = payload.first_chunk_mut()?;
                let copy = u64::from_ne_bytes(*pointer);
                let Original::Buffer(original) = self.replies.copies.original_of(copy)?;
                *pointer = original.to_ne_bytes();
                Some(Edit::Free(copy))
            }
            Written::Other => None,
        };
        edit().map_or(Interception::Passed, Interception::Edited)
    }

    fn stand_in(&self, _caller: &Caller<'_>, never: Infallible) -> Result<Progress> {
        match never {}
    }

    #[inline]
    fn has_backlog(&self) -> bool {
        self.replies.hidden.has_backlog()
    }

    fn read_backlog(&self, to: u64, room: u64) -> Result<u64> {
        self.replies.hidden.read_backlog(to, room)
    }

    fn finish(&self, caller: &Caller<'_>, edit: Edit, consumed: bool) {
        match edit {
            Edit::Request(request) => self.finish_request(caller, &request, consumed),
            Edit::Reply if consumed => _ = self.replies.calls.unnest(),
            Edit::Free(edited) if consumed => self.replies.copies.forget(edited),
            Edit::Reply | Edit::Free(_) => {}
        }
    }

    #[inline]
    fn watches_reads(&self) -> bool {
        self.replies.expects_any()
    }

    fn inspect(&self, caller: &Caller<'_>, command: Command) -> Result<Visibility> {
        self.replies.inspect(caller, command)
    }
}
