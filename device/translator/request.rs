// SPDX-License-Identifier: GPL-2.0

//! A container's requests to handle 0, on their way to the manager that is to answer them.
//!
//! A request is never refused with an errno, which would make libbinder send it again or abort.
//! It is turned into one that the manager or binder refuses.

use kernel::prelude::*;

use super::{handles::Loan, listing::Listing, replies::Awaited, Edit, Translator, Withheld};
use crate::{
    device::{
        caller::Caller,
        parcels::{self, Fetched, Room},
        stream::Interception,
        trace,
    },
    protocol::{
        command::{Transaction, MANAGER_HANDLE},
        diagnosis::Releases,
        dialect::{Call, Method, Returns, PING_CODE, REFUSED_CODE},
        draft::Draft,
        message::{self, Message},
        parcel::Str16,
        refusal::Refusal,
        reply::ListKind,
        route::Destination,
    },
};

/// Binder hands out the lowest free handle, so it answers a call to this with `BR_FAILED_REPLY`.
pub(super) const NO_SUCH_HANDLE: u32 = u32::MAX;

/// A request that binder is about to get.
pub(in crate::device) struct Request {
    /// The container's code for it.
    code: u32,
    destination: Destination,
    /// The other releases that explain it, if it is refused.
    fits: Releases,
    /// Whether its reply is recorded as [`Awaited`].
    is_awaited: bool,
    /// The own manager's handle, if it goes there.
    loan: Option<Loan>,
    pub(super) is_for_hosts_manager: bool,
}

/// Where a request goes, and what is to be done with its reply.
struct Plan {
    destination: Destination,
    awaited: Option<Awaited>,
}

impl Plan {
    /// For a call that is no request, and is counted as none.
    const UNTOUCHED: Self = Self {
        destination: Destination::Unnamed,
        awaited: None,
    };
    const OWN_MANAGER: Self = Self {
        destination: Destination::OwnManager,
        awaited: None,
    };
}

/// Makes `transaction` a call of `code` without a parcel.
fn empty(transaction: &mut Transaction, code: u32) {
    transaction.code = code;
    (transaction.data_size, transaction.offsets_size) = (0, 0);
}

/// Makes `transaction` one that binder fails.
fn misdirect(transaction: &mut Transaction) {
    empty(transaction, REFUSED_CODE);
    transaction.handle = NO_SUCH_HANDLE;
}

/// Drops what would only take up room in the host's manager, whose buffer all containers share.
///
/// That is a handshake's parcel, and the room for scatter-gather buffers, which no request has.
#[inline]
fn trim(transaction: &mut Transaction, payload: &mut [u8]) {
    if message::is_handshake(transaction.code) {
        empty(transaction, transaction.code);
    }
    if let Some(buffers_size) = payload.get_mut(Transaction::SIZE..) {
        buffers_size.fill(0);
    }
}

impl Translator {
    /// Edits the call in `payload`, if it is for a manager or comes from one.
    #[inline(never)]
    pub(super) fn edit_call(
        &self,
        caller: &Caller,
        payload: &mut [u8],
        room: Room,
    ) -> Interception<Self> {
        let Some(mut call) = Transaction::decode(payload) else {
            return Interception::Passed;
        };
        let is_hosts_handshake = message::is_handshake(call.code) && !caller.has_own_manager();
        let (code, mut fits) = (call.code, Releases::NONE);
        let plan = if call.handle == MANAGER_HANDLE && !is_hosts_handshake {
            let plan = self.plan(caller, &mut call, room);
            plan.unwrap_or_else(|refusal| {
                fits = explaining_releases(caller, payload, refusal);
                refuse(caller, &mut call, refusal)
            })
        } else if call.handle == MANAGER_HANDLE || self.holds_claim() {
            Plan::UNTOUCHED
        } else {
            return Interception::Passed;
        };
        let request = match self.carry_out(caller, &mut call, code, plan) {
            Some(request) => Request { fits, ..request },
            None if room.is_none() => refuse_unfetched(&mut call),
            None => return Interception::Withheld(Withheld::Call),
        };
        trace::request(caller, payload, request.destination);
        if request.is_for_hosts_manager {
            trim(&mut call, payload);
        }
        parcels::store(&call, payload);
        Interception::Edited(Edit::Request(request))
    }

    /// Addresses `transaction`, and records what its reply needs. The container has given it `code`.
    ///
    /// It is `None` if the own manager has to be fetched first.
    #[inline(always)]
    fn carry_out(
        &self,
        caller: &Caller,
        transaction: &mut Transaction,
        code: u32,
        plan: Plan,
    ) -> Option<Request> {
        let Plan {
            mut destination,
            mut awaited,
        } = plan;
        let mut loan = None;
        if destination == Destination::OwnManager {
            if self.holds_claim() {
                // Binder does not let a context manager call itself either.
                misdirect(transaction);
            } else {
                transaction.handle = loan.insert(self.lend_manager(caller)?).handle();
            }
        }

        if transaction.is_one_way() {
            awaited = None;
        } else if self.holds_claim() {
            awaited.get_or_insert(Awaited::Other);
        }
        let mut is_awaited = awaited.is_some();
        if let Some(Err(error)) = awaited.map(|awaited| self.calls.begin(awaited)) {
            is_awaited = false;
            destination = Destination::Refused(error.into());
            misdirect(transaction);
        }
        Some(Request {
            code,
            destination,
            fits: Releases::NONE,
            is_awaited,
            loan,
            is_for_hosts_manager: transaction.handle == MANAGER_HANDLE,
        })
    }

    #[inline(always)]
    pub(super) fn finish_request(&self, caller: &Caller, request: Request, consumed: bool) {
        if consumed {
            if self.has_called.get() == 0 {
                self.has_called.set(1);
            }
            (caller.tenant).count(request.code, request.destination, request.fits);
        } else if request.is_awaited {
            self.calls.end();
        }
        if let Some(loan) = request.loan {
            self.handles.give_back(loan);
        }
    }

    /// Keeps track of the callbacks that the host's manager has for shared names.
    fn note_subscription(
        &self,
        caller: &Caller,
        call: Call,
        message: &Message<'_>,
        destination: Destination,
    ) -> Result {
        let is_held = match (call, destination) {
            (Call::RegisterForNotifications, Destination::Shared) => true,
            (Call::RegisterForNotifications, Destination::OwnManager)
            | (Call::UnregisterForNotifications, Destination::Shared) => false,
            _ => return Ok(()),
        };
        let object = message.first_object(caller.pair().container());
        match object
            .and_then(|object| object.pointer())
            .zip(message.name())
        {
            Some((callback, name)) if is_held => self.subscriptions.insert(callback, name)?,
            Some((callback, name)) => self.subscriptions.remove(callback, name),
            None => {}
        }
        Ok(())
    }

    /// Decides where `transaction` goes, and rewrites it if that is to the host's manager.
    fn plan(
        &self,
        caller: &Caller,
        transaction: &mut Transaction,
        room: Room,
    ) -> Result<Plan, Refusal> {
        let (namespace, shares) = (caller.namespace(), &caller.driver.shares);
        if let Some(manager) = &caller.profile.own_manager {
            // Without a manager handle 0 is dead, for shared names too.
            let may_matter = || shares.any_for(namespace.id()) || self.subscriptions.any();
            if !manager.is_claimed() || !may_matter() {
                return Ok(Plan::OWN_MANAGER);
            }
        }

        let mut fetched = Fetched::new();
        let (method, message) = match parse(caller, transaction, &mut fetched) {
            Ok(parsed) => parsed,
            // It might have been a shared name, for which the own manager's answer is wrong.
            Err(refusal @ (Refusal::NoMemory | Refusal::Unreadable)) => return Err(refusal),
            Err(_) if caller.has_own_manager() => return Ok(Plan::OWN_MANAGER),
            Err(refusal) => return Err(refusal),
        };
        let destination = namespace.destination(method.call, message.name(), shares);
        self.note_subscription(caller, method.call, &message, destination)?;
        let takes_several_replies = match destination {
            Destination::OwnManager => method.is_listing(),
            _ => method.returns == Returns::NameAtIndex,
        };
        if takes_several_replies && !transaction.is_one_way() {
            let listing = Listing::new(caller, &self.bookmark, method, &message)?;
            let listing = KBox::new(listing, GFP_KERNEL_ACCOUNT).map_err(Error::from)?;
            if destination != Destination::OwnManager {
                start_listing(caller, &listing, (method, &message), transaction, room)?;
            }
            let awaited = Some(Awaited::Listing(listing));
            return Ok(Plan {
                destination,
                awaited,
            });
        }
        if destination == Destination::OwnManager {
            return Ok(Plan::OWN_MANAGER);
        }

        let name = namespace.name_at(destination, message.name().unwrap_or_default());
        let sent = if caller.pair().differs() {
            translate(caller, (method, &message), name, transaction, room)?
        } else {
            room.fill_with(transaction, &message.renamed(name[0], name[1]))?;
            Some(method)
        };
        let is_private = destination == Destination::Prefixed;
        let edits_callbacks = match method.call {
            Call::RegisterForNotifications => true,
            Call::RegisterClientCallback => caller.pair().callbacks_differ(),
            _ => false,
        };
        if edits_callbacks {
            self.expect_callbacks();
        }
        let awaited = awaited(caller, method, sent, is_private);
        Ok(Plan {
            destination,
            awaited,
        })
    }
}

/// Makes `transaction` the host's nearest call to the container's, for `name`, and returns it.
///
/// If the host has none, a ping gets the thread a reply for conbinder to put its answer in.
#[inline(never)]
fn translate(
    caller: &Caller,
    (asked, message): (&Method, &Message<'_>),
    name: [Str16<'_>; 2],
    transaction: &mut Transaction,
    room: Room,
) -> Result<Option<&'static Method>, Refusal> {
    let Some((code, sent)) = caller.pair().counterpart(asked) else {
        empty(transaction, PING_CODE);
        return Ok(None);
    };
    transaction.code = code;
    let mut request = Draft::default();
    (caller.pair()).compose_request(&mut request, (asked, sent), message, name)?;
    room.fill_with(transaction, &request)?;
    Ok(Some(sent))
}

/// Makes `transaction` the request to the host's manager with which `listing` starts.
#[inline(never)]
fn start_listing(
    caller: &Caller,
    listing: &Listing,
    request: (&Method, &Message<'_>),
    transaction: &mut Transaction,
    room: Room,
) -> Result<(), Refusal> {
    match listing {
        Listing::Search(search) => {
            room.fill_with(transaction, &search.request().draft(caller.pair().host()))?
        }
        Listing::Gathering(_) => {
            _ = translate(caller, request, Default::default(), transaction, room)?
        }
        Listing::Snapshot(_) => empty(transaction, PING_CODE),
    }
    Ok(())
}

/// Parses `transaction` as a request in the container's dialect.
#[inline]
fn parse<'a>(
    caller: &Caller,
    transaction: &Transaction,
    fetched: &'a mut Fetched,
) -> Result<(&'static Method, Message<'a>), Refusal> {
    let dialect = caller.pair().container();
    let method = dialect
        .method(transaction.code)
        .ok_or(Refusal::UnknownCode)?;
    let (data, offsets) = fetched.message(transaction)?;
    Ok((method, Message::request(dialect, method, data, offsets)?))
}

/// What is to be done with the host's one reply to the container's `asked`, if anything.
#[inline]
fn awaited(
    caller: &Caller,
    asked: &'static Method,
    sent: Option<&'static Method>,
    is_private: bool,
) -> Option<Awaited> {
    let pair = caller.pair();
    let Some(sent) = sent else {
        return Some(Awaited::Nothing(asked));
    };
    if let (Some(sent), Some(wanted)) = (ListKind::of(sent.returns), ListKind::of(asked.returns)) {
        return Some(Awaited::List { sent, wanted });
    }
    let may_quote_name = is_private && pair.container().has_status && !asked.is_lookup();
    let needs_a_look = may_quote_name
        || (pair.differs() && pair.replies_differ(asked, sent))
        // The death of the host's manager must not look like that of the container's.
        || caller.has_own_manager();
    needs_a_look.then_some(Awaited::Answer { asked, sent })
}

/// Refuses a call to an own manager that cannot be fetched, for lack of memory.
#[cold]
fn refuse_unfetched(transaction: &mut Transaction) -> Request {
    let code = transaction.code;
    misdirect(transaction);
    Request {
        code,
        destination: Destination::Refused(Refusal::NoMemory),
        fits: Releases::NONE,
        is_awaited: false,
        loan: None,
        is_for_hosts_manager: false,
    }
}

/// The other releases in which the call in `payload` would not have met with `refusal`.
#[cold]
#[inline(never)]
fn explaining_releases(caller: &Caller, payload: &[u8], refusal: Refusal) -> Releases {
    let Some(call) = Transaction::decode(payload).filter(|_| refusal.hints_at_dialect()) else {
        return Releases::NONE;
    };
    match Fetched::new().message(&call) {
        Ok((data, offsets)) => {
            Releases::explaining(caller.pair().container(), call.code, data, offsets)
        }
        Err(_) => Releases::NONE,
    }
}

/// Turns `transaction` into one that fails as `refusal` deserves.
#[cold]
fn refuse(caller: &Caller, transaction: &mut Transaction, refusal: Refusal) -> Plan {
    let mut awaited = None;
    if refusal == Refusal::UnknownCode {
        empty(transaction, REFUSED_CODE);
        awaited = caller.pair().failures_differ().then_some(Awaited::Failure);
    } else {
        misdirect(transaction);
    }
    let destination = Destination::Refused(refusal);
    Plan {
        destination,
        awaited,
    }
}
