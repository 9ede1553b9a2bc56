// SPDX-License-Identifier: GPL-2.0

//! What comes back to a container from the service manager: lists, exceptions and callbacks.
//!
//! They lie in binder's read-only mapping. The container is given an edited copy in scratch memory
//! instead, and the original lives until `BC_FREE_BUFFER` names the copy.

use kernel::{
    prelude::*,
    sync::{new_mutex, Mutex},
};

use super::{
    copies::{Copies, Original},
    hidden::{Ending, HiddenCalls},
};
use crate::{
    device::{
        caller::{Caller, UserWriteRead},
        calls::Calls,
        parcels::{self, Fetched},
        stream::{self, Visibility},
    },
    protocol::{
        command::{bc, br, is_failure, Command, Transaction, MANAGER_HANDLE},
        dialect::{Call, ON_REGISTRATION_CODE},
        index::{IndexRequest, Search},
        message::Message,
        name::{Route, Shares as _},
        parcel::{self, Reader, Sink as _, Str16},
        refusal::Refusal,
        reply::{ListKind, QuotingException, Service},
    },
    sys::{hint::Hint, pid, scratch::Slot, user},
};

/// A reply that may need editing.
pub(super) enum Awaited {
    List(ListKind),
    /// One entry of a list that is fetched by index.
    Entry(Search),
    /// An exception, which might quote the prefixed name.
    Exception,
}

/// What is to be done with a reply.
enum Outcome {
    Unchanged,
    /// Deliver the transaction, which now has its parcel in this slot.
    Edited(Slot),
    /// It is an entry that the container does not see, or not the one that it asked for.
    AskAgain(Search),
}

#[pin_data]
pub(super) struct Replies {
    #[pin]
    pub(super) calls: Calls<Awaited>,
    /// 1 if this open has ever asked to be notified of a private name.
    subscribed: Hint,
    #[pin]
    pub(super) hidden: HiddenCalls<Search>,
    #[pin]
    pub(super) copies: Copies,
    /// The last search that found its entry.
    #[pin]
    bookmark: Mutex<Option<Search>>,
}

impl Replies {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
                    calls <- Calls::new(),
                    subscribed: Hint::new(),
        hidden <- HiddenCalls::new(), copies <- Copies::new(),
                    bookmark <- new_mutex!(None, "Replies::bookmark"),
                })
    }

    pub(super) fn expect_callbacks(&self) {
        // Binder's own locks order this before the read of any callback that it leads to.
        self.subscribed.set(1);
    }

    #[inline]
    pub(super) fn expects_any(&self) -> bool {
        self.calls.any() || self.subscribed.get() != 0
    }

    /// Starts the search for the entry that the container asks for.
    pub(super) fn search(&self, request: IndexRequest) -> Awaited {
        Awaited::Entry(Search::new(request, *self.bookmark.lock()))
    }

    /// Finishes the thread's hidden call, if it has one, and leaves the answer for its next read.
    pub(super) fn finish_hidden_call(&self, caller: &Caller<'_>, must_wait: bool) -> Result {
        let finished = self
            .hidden
            .finish(caller, must_wait, |_, _| false)
            .and_then(|finished| match finished {
                Some((search, Ending::Reply(reply))) => {
                    let awaited = self.calls.begin(Awaited::Entry(search));
                    if awaited.is_ok() {
                        return self.hidden.queue(br::REPLY, &reply.encode());
                    }
                    Ending::Reply(reply).free(caller);
                    self.hidden.queue(br::FAILED_REPLY, &[])
                }
                Some((_, Ending::Failure(word))) => self.hidden.queue(word, &[]),
                None => Ok(()),
            });
        self.hidden.tidy();
        finished
    }

    /// Gives the caller `edited` in place of `command`, whose buffer is `original`.
    fn substitute(
        &self,
        command: Command,
        original: u64,
        edited: &Transaction,
        slot: Slot,
    ) -> Result {
        let deliver = || user::write(command.payload, &edited.encode());
        self.copies
            .keep(edited.data, slot, Original::Buffer(original), deliver)
    }

    pub(super) fn inspect(&self, caller: &Caller<'_>, command: Command) -> Result<Visibility> {
        match command.word {
            br::TRANSACTION | br::TRANSACTION_SEC_CTX => self.inspect_call(caller, command)?,
            br::REPLY => {
                if let Some(awaited) = self.calls.end() {
                    return self.inspect_reply(caller, command, awaited);
                }
            }
            word if is_failure(word) => _ = self.calls.end(),
            _ => {}
        }
        Ok(Visibility::Shown)
    }

    fn inspect_call(&self, caller: &Caller<'_>, command: Command) -> Result {
        let mut call = parcels::transaction_at(command.payload)?;
        if !call.is_one_way() {
            self.calls.nest();
        } else if call.code == ON_REGISTRATION_CODE && call.offsets_size != 0 {
            // If it cannot be edited it keeps the prefix, which is better than losing it.
            let original = call.data;
            if let Some(slot) = edit_callback(caller, &mut call) {
                let _ = self.substitute(command, original, &call, slot);
            }
        }
        Ok(())
    }

    fn inspect_reply(
        &self,
        caller: &Caller<'_>,
        command: Command,
        awaited: Awaited,
    ) -> Result<Visibility> {
        let mut reply = parcels::transaction_at(command.payload)?;
        if reply.is_status_code() {
            return Ok(Visibility::Shown);
        }
        let original = reply.data;
        let outcome = match awaited {
            Awaited::List(kind) => edit_list(caller, &mut reply, kind),
            Awaited::Entry(search) => self.edit_entry(caller, &mut reply, search),
            // The call has taken effect, so its reply must arrive even with the prefix.
            Awaited::Exception => {
                if let Some(slot) = edit_exception(caller, &mut reply) {
                    let _ = self.substitute(command, original, &reply, slot);
                }
                Ok(Outcome::Unchanged)
            }
        };
        let next = match outcome {
            Ok(Outcome::Unchanged) => return Ok(Visibility::Shown),
            Ok(Outcome::Edited(slot)) => match self.substitute(command, original, &reply, slot) {
                Ok(()) => return Ok(Visibility::Shown),
                Err(error) => Err(error.into()),
            },
            Ok(Outcome::AskAgain(search)) => Ok(search),
            Err(refusal) => Err(refusal),
        };

        // The container must not see this reply. Its place in the read buffer has room for the
        // command that frees it, so that works even when no memory is left.
        let place = UserWriteRead(command.start);
        let freed = caller.command_at(place, bc::FREE_BUFFER, &original.to_ne_bytes());
        match next.and_then(|search| Ok(freed.and_then(|()| self.ask_again(caller, search))?)) {
            Ok(()) => stream::overwrite(command, br::NOOP).map(|()| Visibility::Hidden),
            Err(refusal) => {
                (caller.tenant).refused(list_code(caller), refusal, caller.dialect);
                stream::overwrite(command, br::FAILED_REPLY).map(|()| Visibility::Shown)
            }
        }
    }

    fn edit_entry(
        &self,
        caller: &Caller<'_>,
        reply: &mut Transaction,
        mut search: Search,
    ) -> Result<Outcome, Refusal> {
        let (namespace, shares) = (&caller.tenant.namespace, &caller.driver.shares);
        let mut fetched = Fetched::new();
        // The C manager sends a long name as a count without characters.
        let registered = Reader::new(fetched.reply(reply)?)
            .string()
            .unwrap_or_default();
        // A name may be both shared and registered privately. Entries come one at a time, so
        // the only way to list it once is always to leave out the private one.
        let seen = namespace.sees(registered, shares).filter(|&(name, route)| {
            route == Route::Shared || shares.access(name, namespace.id()).is_none()
        });

        let found = search.accept(seen.map(|_| registered));
        let Some((name, _)) = seen.filter(|_| found) else {
            return Ok(Outcome::AskAgain(search));
        };
        *self.bookmark.lock() = Some(search);
        let size = parcel::string_size(name.len());
        let slot = parcels::place(caller, reply, size, |writer| writer.put_string([name]))?;
        Ok(Outcome::Edited(slot))
    }

    /// Sends the next request of `search` in the caller's name.
    fn ask_again(&self, caller: &Caller<'_>, search: Search) -> Result {
        let request = search.request().draft(caller.host_dialect());
        self.hidden.begin(
            caller,
            (MANAGER_HANDLE, list_code(caller)),
            &request,
            search,
        )
    }
}

fn list_code(caller: &Caller<'_>) -> u32 {
    caller
        .host_dialect()
        .code(Call::ListServices)
        .unwrap_or_default()
}

fn edit_list(
    caller: &Caller<'_>,
    reply: &mut Transaction,
    kind: ListKind,
) -> Result<Outcome, Refusal> {
    let (namespace, shares) = (&caller.tenant.namespace, &caller.driver.shares);
    let slot = parcels::place_list(caller, reply, kind, kind, |service| {
        let (name, route) = namespace.sees(service.name, shares)?;
        let pid = match kind {
            ListKind::Names => 0,
            ListKind::DebugInfo => pid::to_local(service.pid),
        };
        Some(Service { name, pid, route })
    })?;
    Ok(slot.map_or(Outcome::Unchanged, Outcome::Edited))
}

/// Takes the prefix off the name that `reply` quotes, if it is such an exception.
fn edit_exception(caller: &Caller<'_>, reply: &mut Transaction) -> Option<Slot> {
    let mut fetched = Fetched::new();
    let prefix = caller.tenant.namespace.prefix();
    let exception = QuotingException::parse(fetched.reply(reply).ok()?, prefix)?;
    parcels::place(caller, reply, exception.size(), |writer| {
        exception.write(writer)
    })
    .ok()
}

/// Takes the prefix off the name in `call`, if it is `onRegistration` of a private name.
fn edit_callback(caller: &Caller<'_>, call: &mut Transaction) -> Option<Slot> {
    let mut fetched = Fetched::new();
    let (data, offsets) = fetched.message(call).ok()?;
    let message = Message::on_registration(caller.host_dialect(), data, offsets).ok()?;
    let name = caller.tenant.namespace.strip(message.name()?)?;
    let renamed = message.renamed(Str16::default(), name);
    parcels::place_parcel(caller, call, &renamed).ok()
}
