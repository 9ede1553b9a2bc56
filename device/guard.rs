// SPDX-License-Identifier: GPL-2.0

//! The host's open: if it is the service manager's, it checks each request that arrives there.
//!
//! By then binder has copied the request and vouches for its sender, so neither can be changed,
//! and it makes no difference through which handle it came. The manager's own calls and their
//! replies pass untouched.

use core::{convert::Infallible, mem::offset_of};

use kernel::{
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Full},
        Arc,
    },
    uapi,
};

use super::{
    caller::{Caller, UserWriteRead},
    calls::Calls,
    open::Role,
    parcels::{self, Fetched, Room},
    stream::{self, Interception, Interceptor, Progress, Visibility},
};
use crate::{
    driver::{
        members::{Membership, Sender},
        tenant::{Profile, Tenant},
        Driver,
    },
    protocol::{
        command::{br, Command, Transaction, Written},
        dialect::{Returns, REFUSED_CODE},
        message::{self, Message},
        parcel::{self, Reader, Sink as _, Str16},
        refusal::Refusal,
        reply::{ListKind, Service},
    },
    sys::{pid::Pid, scratch::Slot, user},
};

/// A list that the manager is about to send to a container.
#[derive(Clone)]
struct Listing {
    /// `None` for one entry of a list that is fetched by index.
    kind: Option<ListKind>,
    audience: Arc<Membership>,
}

/// A reply of the manager's on its way to binder.
pub(super) struct Reply {
    /// Holds the list that goes in its place, if it is one.
    _filtered: Option<Slot>,
}

/// What becomes of a request.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Admitted,
    /// Admitted, and recorded as a [`Listing`].
    Recorded,
    Refused,
}

#[pin_data]
pub(super) struct Guard {
    /// Context-manager ioctls on this open that have succeeded or are under way. Counting the
    /// latter leaves no moment in which another thread could read a request unchecked.
    claims: Atomic<u32>,
    is_manager: Atomic<bool>,
    #[pin]
    listings: Calls<Listing>,
}

impl Guard {
    fn claim(&self, caller: &Caller<'_>, command: u32, argument: u64) -> Result {
        self.claims.fetch_add(1, Full);
        let claimed = caller.real.ioctl(command, argument);
        if claimed.is_err() {
            self.claims.fetch_sub(1, Full);
        } else if !self.is_manager.xchg(true, Full) {
            caller.driver.guarded.arrive();
        }
        claimed
    }

    fn judge(&self, caller: &Caller<'_>, request: &Transaction) -> Verdict {
        let refuse = |tenant: &Tenant, refusal| {
            // The translator has counted what it refused itself.
            if request.code != REFUSED_CODE {
                tenant.refused(request.code, refusal);
            }
            Verdict::Refused
        };
        match caller
            .driver
            .members
            .sender(request.sender_pid, caller.real)
        {
            Some(Sender::Host) => Verdict::Admitted,
            Some(Sender::Member(sender)) => {
                let tenant = sender.tenants().next().unwrap_or(caller.tenant);
                self.judge_member(caller, request, &sender)
                    .unwrap_or_else(|refusal| refuse(tenant, refusal))
            }
            None => refuse(caller.tenant, Refusal::UnknownSender),
        }
    }

    fn judge_member(
        &self,
        caller: &Caller<'_>,
        request: &Transaction,
        sender: &Arc<Membership>,
    ) -> Result<Verdict, Refusal> {
        if message::is_handshake(request.code) {
            return Ok(Verdict::Admitted);
        }
        let dialect = caller.pair().host();
        let method = dialect.method(request.code).ok_or(Refusal::UnknownCode)?;
        let mut fetched = Fetched::new();
        let (data, offsets) = fetched.message(request)?;
        let name = Message::request(dialect, method, data, offsets)?.name();
        let may_arrive = |tenant: &Tenant| {
            let holds_claim = || tenant.profile().claimant().as_ref() == Some(sender.process());
            (tenant.namespace()).may_arrive(method, name, &caller.driver.shares, holds_claim)
        };
        if !sender.tenants().any(may_arrive) {
            return Err(Refusal::ForeignName);
        }

        let kind = ListKind::of(method.returns);
        if kind.is_none() && method.returns != Returns::NameAtIndex {
            return Ok(Verdict::Admitted);
        }
        let audience = sender.clone();
        self.listings.begin(Listing { kind, audience })?;
        Ok(Verdict::Recorded)
    }
}

impl Listing {
    /// Takes others' names out of `reply`, so that they never reach the container's mapping.
    fn filter(
        &self,
        caller: &Caller<'_>,
        reply: &mut Transaction,
    ) -> Result<Option<Slot>, Refusal> {
        let is_seen = |name: Str16<'_>| {
            let mut tenants = self.audience.tenants();
            tenants.any(|one| one.namespace().sees(name, &caller.driver.shares).is_some())
        };
        match self.kind {
            Some(kind) => parcels::place_list(caller, reply, kind, kind, |service| {
                is_seen(service.name).then(|| with_global_pid(service))
            }),
            None => {
                let mut fetched = Fetched::new();
                if Reader::new(fetched.reply(reply)?)
                    .string()
                    .is_ok_and(is_seen)
                {
                    return Ok(None);
                }
                // A failure would end the listing, so the entry is blanked.
                let blank = |room: &mut Room| room.put_string([Str16::default()]);
                Ok(Some(parcels::place(
                    caller,
                    reply,
                    parcel::string_size(0),
                    blank,
                )?))
            }
        }
    }
}

/// The translator takes pids for those of the initial namespace, where the manager may not be.
fn with_global_pid(service: Service<'_>) -> Service<'_> {
    let pid = Pid::find(service.pid).map_or(0, |pid| pid.global_number());
    Service { pid, ..service }
}

/// Gives `reply` offsets of an impossible size, so that binder fails the call that it answers.
fn make_undeliverable(reply: &mut Transaction) {
    (reply.data_size, reply.offsets_size) = (0, 1);
}

impl Role for Guard {
    const HAS_ATTRIBUTES: bool = false;

    fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            claims: Atomic::new(0),
            is_manager: Atomic::new(false),
            listings <- Calls::new(),
        })
    }

    #[inline]
    fn ioctl(&self, caller: &Caller<'_>, command: u32, argument: u64) -> Result {
        match command {
            uapi::BINDER_WRITE_READ => stream::write_read(caller, self, UserWriteRead(argument)),
            uapi::BINDER_SET_CONTEXT_MGR | uapi::BINDER_SET_CONTEXT_MGR_EXT => {
                self.claim(caller, command, argument)
            }
            uapi::BINDER_THREAD_EXIT => {
                caller.real.ioctl(command, argument)?;
                self.listings.forget_thread();
                Ok(())
            }
            _ => caller.real.ioctl(command, argument),
        }
    }

    fn close(&self, driver: &Driver, _profile: &Profile) {
        if self.is_manager.load(Acquire) {
            driver.guarded.leave();
        }
    }
}

impl Interceptor for Guard {
    type Edit = Reply;
    type Withheld = Infallible;

    #[inline]
    fn watches_writes(&self) -> bool {
        self.listings.any()
    }

    #[inline]
    fn concerns(&self, _caller: &Caller<'_>, kind: Written, _command: Command) -> bool {
        kind == Written::Reply
    }

    fn edit(
        &self,
        caller: &Caller<'_>,
        word: u32,
        payload: &mut [u8],
        _: Room,
    ) -> Interception<Self> {
        let is_reply = Written::of(word) == Some(Written::Reply);
        let Some(mut reply) = Transaction::decode(payload).filter(|_| is_reply) else {
            return Interception::Passed;
        };
        let listing = self.listings.with_innermost(|listing| listing.clone());
        let Some(listing) = listing.filter(|_| !reply.is_status_code()) else {
            return Interception::Edited(Reply { _filtered: None });
        };
        let slot = listing.filter(caller, &mut reply).unwrap_or_else(|_| {
            make_undeliverable(&mut reply);
            None
        });
        parcels::store(&reply, payload);
        Interception::Edited(Reply { _filtered: slot })
    }

    fn stand_in(&self, _caller: &Caller<'_>, never: Infallible) -> Result<Progress> {
        match never {}
    }

    fn finish(&self, _caller: &Caller<'_>, _reply: Reply, consumed: bool) {
        if consumed && !self.listings.unnest() {
            self.listings.end();
        }
    }

    #[inline]
    fn watches_reads(&self) -> bool {
        self.claims.load(Acquire) > 0
    }

    fn inspect(&self, caller: &Caller<'_>, command: Command) -> Result<Visibility> {
        if matches!(command.word, br::TRANSACTION | br::TRANSACTION_SEC_CTX) {
            let request = parcels::transaction_at(command.payload)?;
            let verdict = self.judge(caller, &request);
            if verdict != Verdict::Recorded && !request.is_one_way() {
                self.listings.nest();
            }
            if verdict == Verdict::Refused {
                let code = (command.payload).wrapping_add(offset_of!(Transaction, code) as u64);
                user::put_u32(code, REFUSED_CODE)?;
            }
        }
        Ok(Visibility::Shown)
    }
}
