// SPDX-License-Identifier: GPL-2.0

//! The host's open: if it is the service manager's, it checks each request that arrives there.
//!
//! By then binder has copied the request and vouches for its sender, so neither can be changed,
//! and it makes no difference through which handle it came. The manager's own calls and their
//! replies pass untouched.

use core::{convert::Infallible, mem::offset_of};

use kernel::{
    ioctl::{_IO, _IOWR},
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Full, Relaxed},
        Arc,
    },
    uapi,
};

use super::{
    caller::{Caller, UserWriteRead},
    calls::Calls,
    open::Role,
    parcels::{self, Fetched, Room},
    stream::{self, Interception, Interceptor, Progress, Watched},
    trace::{self, Verdict},
};
use crate::{
    driver::{
        members::{Membership, Sender},
        tenant::{refusals::Stage, Tenant},
    },
    protocol::{
        command::{Command, Transaction, Written},
        dialect::{Call, Returns, REFUSED_CODE},
        message::{self, Message},
        name::ContainerId,
        parcel::{self, Reader, Sink as _, Str16},
        refusal::Refusal,
        reply::{ListKind, Service},
        rights::{Origin, Rights, RightsName},
    },
    sys::{clock::Moment, compat::AtomicBool, pid::Pid, scratch::Slot, user},
};

const TELL_SENDERS: u32 = _IO(b'b' as u32, 11);
const GET_RIGHTS: u32 = _IOWR::<[u8; Rights::ARGUMENT_SIZE]>(b'b' as u32, 11);

/// A list that the manager is about to send to a container.
#[derive(Clone)]
struct Listing {
    /// `None` for one entry of a list that is fetched by index.
    kind: Option<ListKind>,
    audience: Arc<Membership>,
}

/// A reply of the manager's on its way to binder.
struct Reply {
    /// Holds the list that goes in its place, if it is one.
    _filtered: Option<Slot>,
}

/// A request that the manager may see.
struct Admission {
    /// Whose request it is.
    container: ContainerId,
    /// Whether its sender has opened more than one device.
    has_others: bool,
    /// Whether it is recorded as a [`Listing`].
    is_recorded: bool,
}

impl Admission {
    const OUTSIDER: Self = Self {
        container: ContainerId::HOST,
        has_others: false,
        is_recorded: false,
    };

    fn new(sender: &Membership, container: ContainerId) -> Self {
        Self {
            container,
            has_others: sender.has_several(),
            is_recorded: false,
        }
    }

    fn cookie(&self, changes: u64) -> u64 {
        let origin = Origin {
            container: self.container,
            has_others: self.has_others,
            changes,
        };
        origin.encode()
    }
}

#[pin_data]
pub(super) struct Guard {
    /// Context-manager ioctls on this open that have succeeded or are under way. Counting the
    /// latter leaves no moment in which another thread could read a request unchecked.
    claims: Atomic<i32>,
    is_manager: AtomicBool,
    /// Whether the manager wants each request's [`Admission::cookie`].
    tells_senders: AtomicBool,
    #[pin]
    listings: Calls<Listing>,
}

impl Guard {
    fn claim(&self, caller: &Caller, command: u32, argument: u64) -> Result {
        self.claims.fetch_add(1, Full);
        let claimed = caller.real.ioctl(command, argument);
        if claimed.is_err() {
            self.claims.fetch_add(-1, Full);
        } else if !self.is_manager.xchg(true, Full) {
            caller.driver.host_manager.arrive();
        }
        claimed
    }

    /// Admits `request`, which has come in a read begun at `since`, or counts its refusal.
    fn judge(&self, caller: &Caller, request: &Transaction, since: Moment) -> Option<Admission> {
        let refuse = |tenant: &Tenant, refusal| {
            // The translator has counted what it refused itself.
            if request.code != REFUSED_CODE {
                tenant.refused(Stage::Arrival, request.code, refusal);
                trace::arrival(caller, request, tenant.id(), Verdict::Refused(refusal));
            }
            None
        };
        match caller.driver.members.sender(request, since, &caller.real) {
            Sender::Outsider => Some(Admission::OUTSIDER),
            Sender::Member(sender) => match self.judge_member(caller, request, &sender) {
                Ok(admission) => Some(admission),
                Err(refusal) => refuse(sender.tenants().next()?, refusal),
            },
            Sender::Gone => {
                trace::arrival(caller, request, ContainerId::HOST, Verdict::SenderGone);
                None
            }
            Sender::Unknown => refuse(&caller.tenant, Refusal::UnknownSender),
        }
    }

    fn judge_member(
        &self,
        caller: &Caller,
        request: &Transaction,
        sender: &Arc<Membership>,
    ) -> Result<Admission, Refusal> {
        if sender.includes(ContainerId::HOST) {
            return Ok(Admission::new(sender, ContainerId::HOST));
        }
        if message::is_handshake(request.code) {
            let latest = sender.tenants().next().ok_or(Refusal::UnknownSender)?;
            return Ok(Admission::new(sender, latest.id()));
        }
        let dialect = caller.pair().host();
        let method = dialect.method(request.code).ok_or(Refusal::UnknownCode)?;
        let mut fetched = Fetched::new();
        let (data, offsets) = fetched.message(request)?;
        let name = Message::request(dialect, method, data, offsets)?.name();
        let may_arrive = |tenant: &&Tenant| {
            let holds_claim = || tenant.profile().claimant().as_ref() == Some(sender.process());
            (tenant.namespace()).may_arrive(method, name, &caller.driver.shares, holds_claim)
        };
        let tenant = sender.tenants().find(may_arrive);
        let mut admission = Admission::new(sender, tenant.ok_or(Refusal::ForeignName)?.id());

        let kind = ListKind::of(method.returns);
        if kind.is_some() || method.returns == Returns::NameAtIndex {
            let audience = sender.clone();
            self.listings.begin(Listing { kind, audience })?;
            admission.is_recorded = true;
        }
        Ok(admission)
    }
}

impl Listing {
    #[cold]
    fn count_refusal(&self, caller: &Caller, refusal: Refusal) {
        let (dialect, process) = (caller.pair().host(), self.audience.process());
        let code = dialect.code(Call::ListServices).unwrap_or_default();
        if let Some(tenant) = self.audience.tenants().next() {
            tenant.refused(Stage::Reply, code, refusal);
            trace::failure(tenant.id(), Some(process), dialect, code, refusal);
        }
    }

    /// Takes others' names out of `reply`, so that they never reach the container's mapping.
    fn filter(&self, caller: &Caller, reply: &mut Transaction) -> Result<Option<Slot>, Refusal> {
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

/// Serves `CONBINDER_GET_RIGHTS`.
fn tell_rights(caller: &Caller, argument: u64) -> Result {
    let id = ContainerId::new(user::get_u32(argument)?).ok_or(EINVAL)?;
    let name: RightsName = user::read(argument.wrapping_add(Rights::SIZE as u64))?;
    let rights = caller.driver.rights(id, Rights::name(&name).ok_or(EINVAL)?);
    user::write(argument, &rights.encode())
}

impl Role for Guard {
    const HAS_ATTRIBUTES: bool = false;

    fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            claims: Atomic::new(0),
            is_manager: AtomicBool::new(false),
            tells_senders: AtomicBool::new(false),
            listings <- Calls::new(),
        })
    }

    #[inline]
    fn write_read(&self, caller: &Caller, place: UserWriteRead) -> Result {
        let exchange = Exchange {
            guard: self,
            begun: Moment::now(),
        };
        stream::write_read(caller, &exchange, place)
    }

    fn ioctl(&self, caller: &Caller, command: u32, argument: u64) -> Result {
        match command {
            uapi::BINDER_SET_CONTEXT_MGR | uapi::BINDER_SET_CONTEXT_MGR_EXT => {
                self.claim(caller, command, argument)
            }
            TELL_SENDERS => {
                self.tells_senders.store(true, Relaxed);
                Ok(())
            }
            GET_RIGHTS if self.is_manager.load(Acquire) => tell_rights(caller, argument),
            GET_RIGHTS => Err(EPERM),
            uapi::BINDER_THREAD_EXIT => {
                caller.real.ioctl(command, argument)?;
                self.listings.forget_thread();
                Ok(())
            }
            _ => caller.real.ioctl(command, argument),
        }
    }

    fn close(&self, caller: &Caller) {
        if self.is_manager.load(Acquire) {
            caller.driver.host_manager.leave();
        }
    }
}

/// One `BINDER_WRITE_READ` on the host's open.
struct Exchange<'a> {
    guard: &'a Guard,
    begun: Moment,
}

impl Interceptor for Exchange<'_> {
    type Edit = Reply;
    type Withheld = Infallible;

    #[inline]
    fn watches_writes(&self) -> bool {
        self.guard.listings.any()
    }

    #[inline]
    fn concerns(&self, _caller: &Caller, kind: Written, _command: Command) -> bool {
        kind == Written::Reply
    }

    fn edit(
        &self,
        caller: &Caller,
        (kind, _): (Written, u32),
        payload: &mut [u8],
        _: Room,
    ) -> Interception<Self> {
        let Some(mut reply) = Transaction::decode(payload).filter(|_| kind == Written::Reply)
        else {
            return Interception::Passed;
        };
        let listing = self
            .guard
            .listings
            .with_innermost(|listing| listing.clone());
        let Some(listing) = listing.filter(|_| !reply.is_status_code()) else {
            return Interception::Edited(Reply { _filtered: None });
        };
        let slot = listing
            .filter(caller, &mut reply)
            .unwrap_or_else(|refusal| {
                listing.count_refusal(caller, refusal);
                make_undeliverable(&mut reply);
                None
            });
        parcels::store(&reply, payload);
        Interception::Edited(Reply { _filtered: slot })
    }

    fn stand_in(&self, _caller: &Caller, never: Infallible, _payload: u64) -> Result<Progress> {
        match never {}
    }

    fn finish(&self, _caller: &Caller, _reply: Reply, consumed: bool) {
        if consumed && !self.guard.listings.unnest() {
            self.guard.listings.end();
        }
    }

    #[inline]
    fn watched_returns(&self) -> Option<Watched> {
        (self.guard.claims.load(Acquire) > 0).then_some(Watched::Calls)
    }

    fn inspect_call(&self, caller: &Caller, command: Command) -> Result {
        let request = parcels::transaction_at(command.payload)?;
        // Taken first, so that the manager looks again at whatever changes from here on.
        let changes = caller.driver.history.changes();
        let admission = self.guard.judge(caller, &request, self.begun);
        if let Some(admission) = &admission {
            trace::arrival(caller, &request, admission.container, Verdict::Admitted);
        }
        let is_recorded = admission.as_ref().is_some_and(|one| one.is_recorded);
        if !is_recorded && !request.is_one_way() {
            self.guard.listings.nest();
        }

        let field = |offset: usize| command.payload.wrapping_add(offset as u64);
        match admission {
            None => user::put_u32(field(offset_of!(Transaction, code)), REFUSED_CODE)?,
            Some(admission) if self.guard.tells_senders.load(Relaxed) => user::put_u64(
                field(offset_of!(Transaction, cookie)),
                admission.cookie(changes),
            )?,
            Some(_) => {}
        }
        Ok(())
    }
}
