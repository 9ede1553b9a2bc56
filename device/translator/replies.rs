// SPDX-License-Identifier: GPL-2.0

//! What comes back to a container from a service manager: replies, failures and callbacks.

use kernel::prelude::*;

use super::{
    copies::Original,
    hidden::Ending,
    listing::{self, Listing, Question, Step},
    purpose::Purpose,
    Translator,
};
use crate::{
    device::{
        caller::{Caller, UserWriteRead},
        parcels::{self, Fetched},
        returns::{self, Visibility},
        trace,
    },
    driver::tenant::refusals::Stage,
    protocol::{
        answer::Answer,
        command::{bc, br, is_failure, Command, Transaction, MANAGER_HANDLE},
        dialect::{Call, Method, ON_REGISTRATION_CODE, PING_CODE},
        message::Message,
        name::{Home, Shares as _},
        refusal::Refusal,
        reply::{ListKind, QuotingException},
    },
    sys::{scratch::Slot, user},
};

/// A reply that may need editing.
pub(super) enum Awaited {
    /// The host's whole list, which is to be filtered.
    List { sent: ListKind, wanted: ListKind },
    /// The first of several replies that make up a list.
    Listing(KBox<Listing>),
    /// The host's reply to `sent`, which it got for the container's `asked`.
    Answer {
        asked: &'static Method,
        sent: &'static Method,
    },
    /// The reply to a ping, sent for a call that the host's release lacks.
    Nothing(&'static Method),
    /// The reply to an unknown code, which is to be in the C manager's words.
    Failure,
    /// Any reply. The call is recorded only to show that its thread is waiting.
    Other,
}

impl Awaited {
    /// The call that a refusal of the reply is logged under.
    fn call(&self) -> Call {
        match self {
            Self::Answer { asked, .. } | Self::Nothing(asked) => asked.call,
            _ => Call::ListServices,
        }
    }
}

/// Counts a reply to `call` that cannot be delivered.
fn count_refusal(caller: &Caller, call: Call, refusal: Refusal) {
    let dialect = caller.pair().container();
    let code = dialect.code(call).unwrap_or_default();
    caller.tenant.refused(Stage::Reply, code, refusal);
    trace::failure(caller.tenant.id(), None, dialect, code, refusal);
}

impl Translator {
    pub(super) fn expect_callbacks(&self) {
        // Binder's own locks order this before the read of any callback that it leads to.
        self.subscribed.set(1);
    }

    /// Looks at a return that is no incoming call.
    #[inline(never)]
    pub(super) fn inspect_return(&self, caller: &Caller, command: Command) -> Result<Visibility> {
        match command.word {
            br::REPLY => {
                if let Some(awaited) = self.calls.end() {
                    return self.inspect_reply(caller, command, awaited);
                }
            }
            word if is_failure(word) => {
                if let Some(Awaited::Answer { asked, .. } | Awaited::Nothing(asked)) =
                    self.calls.end()
                {
                    return self.inspect_failure(caller, command, asked);
                }
            }
            _ => self.hide_manager_reference(caller, command)?,
        }
        Ok(Visibility::Shown)
    }

    /// Gives the caller `edited` in place of the transaction at `payload`, whose buffer is `original`.
    fn substitute(&self, payload: u64, original: u64, edited: &Transaction, slot: Slot) -> Result {
        let deliver = || user::write(payload, &edited.encode());
        self.copies
            .keep(edited.data, slot, Original::Buffer(original), deliver)
    }

    /// Gives the caller `reply`, which conbinder has composed in `slot`, with its next read.
    fn queue_reply(&self, reply: &Transaction, slot: Slot) -> Result {
        let deliver = || self.hidden.queue(br::REPLY, &reply.encode());
        self.copies
            .keep(reply.data, slot, Original::Composed, deliver)
    }

    #[inline(never)]
    pub(super) fn inspect_one_way_call(&self, caller: &Caller, payload: u64) -> Result {
        let mut call = parcels::transaction_at(payload)?;
        if call.code != ON_REGISTRATION_CODE || call.offsets_size == 0 {
            return Ok(());
        }
        let (mut fetched, original) = (Fetched::new(), call.data);
        let Ok((data, offsets)) = fetched.message(&call) else {
            return Ok(());
        };
        let name = Message::on_registration(caller.pair().host(), data, offsets).ok();
        if name.and_then(|message| message.name()).is_some_and(|name| {
            self.subscriptions.contains(call.target(), name)
                && (caller.driver.shares.access(name, caller.tenant.id())).is_none()
        }) {
            // Every object ignores a ping, and freeing its buffer drops the service's handle.
            (call.code, call.data_size, call.offsets_size) = (PING_CODE, 0, 0);
            return user::write(payload, &call.encode());
        }
        // If it cannot be edited it arrives as it is, which is better than losing it.
        if let Some(edited) = caller.pair().callback(caller.namespace(), data, offsets) {
            let slot = parcels::place_parcel(caller, &mut call, &edited);
            let _ = slot.and_then(|slot| self.substitute(payload, original, &call, slot));
        }
        Ok(())
    }

    /// Looks at the failure of the host's manager to answer `asked`.
    ///
    /// After `BR_DEAD_REPLY`, libbinder never calls handle 0 again. If that is the container's own
    /// manager, which still lives, the call must fail in another way.
    fn inspect_failure(
        &self,
        caller: &Caller,
        command: Command,
        asked: &Method,
    ) -> Result<Visibility> {
        if command.word != br::DEAD_REPLY || !caller.has_own_manager() {
            return Ok(Visibility::Shown);
        }
        let mut reply = Transaction::default();
        let is_answered =
            Answer::nothing(caller.pair().container(), asked).is_some_and(|nothing| {
                let slot = parcels::place_answer(caller, &mut reply, &nothing);
                slot.and_then(|slot| self.queue_reply(&reply, slot)).is_ok()
            });
        replace(command, is_answered)
    }

    fn inspect_reply(
        &self,
        caller: &Caller,
        command: Command,
        awaited: Awaited,
    ) -> Result<Visibility> {
        let original = parcels::transaction_at(command.payload)?;
        // The reply's place in the read buffer has room for the command that frees it, so that
        // works even when no memory is left.
        let free = || {
            let place = UserWriteRead(command.start);
            let _ = caller.command_at(place, bc::FREE_BUFFER, &original.data.to_ne_bytes());
        };
        let call = awaited.call();

        let outcome = if let Awaited::Listing(mut listing) = awaited {
            let step = listing.step(caller, &self.bookmark, Ending::Reply(original));
            if let Ok(Step::Forward) = step {
                return Ok(Visibility::Shown);
            }
            free();
            let outcome = step.and_then(|step| self.take_step(caller, listing, step));
            self.hidden.tidy();
            outcome
        } else {
            let Err(refusal) = self.edit_reply(caller, command, original, awaited) else {
                return Ok(Visibility::Shown);
            };
            free();
            Err(refusal)
        };
        if let Err(refusal) = outcome {
            count_refusal(caller, call, refusal);
        }
        replace(command, outcome.is_ok())
    }

    /// Edits `reply`, which is the payload of `command`, where it is.
    fn edit_reply(
        &self,
        caller: &Caller,
        command: Command,
        mut reply: Transaction,
        awaited: Awaited,
    ) -> Result<(), Refusal> {
        let (pair, original) = (caller.pair(), reply.data);
        let edited = match awaited {
            Awaited::Other | Awaited::Listing(_) => None,
            Awaited::Failure => Some(parcels::place_answer(
                caller,
                &mut reply,
                &Answer::failure(),
            )?),
            Awaited::Nothing(asked) => Answer::nothing(pair.container(), asked)
                .map(|nothing| parcels::place_answer(caller, &mut reply, &nothing))
                .transpose()?,
            Awaited::List { .. } | Awaited::Answer { .. } if reply.is_status_code() => pair
                .failures_differ()
                .then(|| parcels::place_answer(caller, &mut reply, &Answer::failure()))
                .transpose()?,
            Awaited::List { sent, wanted } => {
                parcels::place_list(caller, &mut reply, sent, wanted, |service| {
                    listing::seen(caller, service)
                })?
            }
            Awaited::Answer { asked, sent } if pair.replies_differ(asked, sent) => {
                let (mut fetched, mut answer) = (Fetched::new(), Answer::default());
                let (data, offsets) = fetched.message(&reply)?;
                pair.compose_answer(&mut answer, (asked, sent), data, offsets)?
                    .then(|| parcels::place_answer(caller, &mut reply, &answer))
                    .transpose()?
            }
            Awaited::Answer { .. } => {
                // The call has taken effect, so its reply must arrive even with the prefix.
                if let Some(slot) = edit_exception(caller, &mut reply) {
                    let _ = self.substitute(command.payload, original, &reply, slot);
                }
                None
            }
        };
        Ok(edited.map_or(Ok(()), |slot| {
            self.substitute(command.payload, original, &reply, slot)
        })?)
    }

    /// Goes on with `listing`, whose hidden call has come to `ending`.
    pub(super) fn continue_listing(
        &self,
        caller: &Caller,
        mut listing: KBox<Listing>,
        ending: Ending,
    ) -> Result {
        let step = listing.step(caller, &self.bookmark, ending);
        if let Ok(Step::Forward) = step {
            return match ending {
                Ending::Reply(reply) => self.hidden.queue(br::REPLY, &reply.encode()),
                Ending::Failure(word) => self.hidden.queue(word, &[]),
            };
        }
        ending.free(caller);
        let Err(refusal) = step.and_then(|step| self.take_step(caller, listing, step)) else {
            return Ok(());
        };
        count_refusal(caller, Call::ListServices, refusal);
        self.hidden.queue(br::FAILED_REPLY, &[])
    }

    /// Makes the next hidden call of `listing`, or queues its answer.
    fn take_step(
        &self,
        caller: &Caller,
        listing: KBox<Listing>,
        step: Step,
    ) -> Result<(), Refusal> {
        let taken = match step {
            Step::Ask(question) => self.ask(caller, question, listing),
            Step::Show(reply, slot) => self.queue_reply(&reply, slot),
            Step::Forward => Ok(()),
        };
        Ok(taken?)
    }

    fn ask(&self, caller: &Caller, question: Question, listing: KBox<Listing>) -> Result {
        let (code, request) = question.request(caller.pair());
        let begin = |handle| {
            (self.hidden).begin(caller, (handle, code), &request, Purpose::Listing(listing))
        };
        if question.home == Home::Host {
            return begin(MANAGER_HANDLE);
        }
        let Some(loan) = self.lend_manager(caller) else {
            // The manager that began the list has been replaced.
            return self.hidden.queue(br::DEAD_REPLY, &[]);
        };
        let begun = begin(loan.handle());
        self.handles.give_back(loan);
        begun
    }
}

/// Takes `command` out of the read stream. The call fails, unless its answer `is_coming` later.
fn replace(command: Command, is_coming: bool) -> Result<Visibility> {
    if is_coming {
        returns::overwrite(command, br::NOOP).map(|()| Visibility::Hidden)
    } else {
        returns::overwrite(command, br::FAILED_REPLY).map(|()| Visibility::Shown)
    }
}

/// Takes the prefix off the name that `reply` quotes, if it is such an exception.
fn edit_exception(caller: &Caller, reply: &mut Transaction) -> Option<Slot> {
    if caller.has_own_manager() {
        return None;
    }
    let mut fetched = Fetched::new();
    let exception =
        QuotingException::parse(fetched.reply(reply).ok()?, caller.namespace().prefix())?;
    parcels::place(caller, reply, exception.size(), |room| {
        exception.write(room)
    })
    .ok()
}
