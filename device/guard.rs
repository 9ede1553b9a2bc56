// SPDX-License-Identifier: GPL-2.0

//! The host's open: if it is the service manager's, it checks each request that arrives there.
//!
//! By then binder has copied the request and vouches for its sender, so neither can be changed,
//! and it makes no difference through which handle it came. The manager's own calls and their
//! replies pass untouched.

use core::mem::offset_of;

use kernel::{
    ioctl::{_IO, _IOWR},
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Full},
        Arc,
    },
    uapi,
};

use super::{
    connection::{Bwr, Connection},
    open::Role,
    parcels::{self, ParcelCopy},
    quirks, returns,
    stream::Stream,
    threads::{Current, Need, State, Threads},
    trace,
};
use crate::decisions::CallStack;
use crate::driver::{Membership, Profile, Sender, Stage, Tenant};
use crate::protocol::{
    message, Call, ContainerId, Draft, ListKind, Message, Origin, Reader, Refusal, Returns, Rights,
    RightsName, Service, Str16, Transaction, WriteRead, Written, REFUSED_CODE,
};
use crate::sys::{user, Flag, Moment, Pid, Slot};

const TELL_SENDERS: u32 = _IO(b'b' as u32, 11);
const GET_RIGHTS: u32 = _IOWR::<[u8; Rights::ARGUMENT_SIZE]>(b'b' as u32, 11);

/// A container's request for a list, whose reply the manager has yet to send.
struct ListRequest {
    /// `None` for one entry of a list that is fetched by index.
    kind: Option<ListKind>,
    sender: Arc<Membership>,
}

/// The calls that one of the manager's threads is serving.
type Served = CallStack<ListRequest>;

impl State for Served {
    fn need(&self) -> Need {
        if self.is_empty() {
            Need::None
        } else {
            Need::Busy
        }
    }
}

fn origin(container: ContainerId, sender: Option<&Membership>) -> Origin {
    Origin {
        container,
        has_others: sender.is_some_and(Membership::has_several),
        changes: 0,
    }
}

/// Admits `request`, which has come in a read begun at `since`, or counts its refusal.
fn judge(
    connection: &Connection,
    thread: &mut Current<'_, Served>,
    request: &Transaction,
    since: Moment,
) -> Option<Origin> {
    let refuse = |tenant: &Tenant, refusal| {
        // The translator has counted what it refused itself.
        if request.code != REFUSED_CODE {
            tenant.refused(Stage::Arrival, request.code, refusal);
            trace::arrival(connection, request, tenant.id(), Some(refusal.key()));
        }
        None
    };
    match (connection.driver.members).sender(request, since, &connection.real) {
        Sender::Outsider => Some(origin(ContainerId::HOST, None)),
        Sender::Member(sender) => match judge_member(connection, thread, request, &sender) {
            Ok(origin) => Some(origin),
            Err(refusal) => refuse(sender.tenants().next()?, refusal),
        },
        Sender::Gone => {
            trace::arrival(connection, request, ContainerId::HOST, Some("sender_gone"));
            None
        }
        Sender::Unknown => refuse(&connection.tenant, Refusal::UnknownSender),
    }
}

fn judge_member(
    connection: &Connection,
    thread: &mut Current<'_, Served>,
    request: &Transaction,
    sender: &Arc<Membership>,
) -> Result<Origin, Refusal> {
    if sender.includes(ContainerId::HOST) {
        return Ok(origin(ContainerId::HOST, Some(sender)));
    }
    if message::is_handshake(request.code) {
        let latest = sender.tenants().next().ok_or(Refusal::UnknownSender)?;
        return Ok(origin(latest.id(), Some(sender)));
    }
    let dialect = connection.host();
    let method = dialect.method(request.code).ok_or(Refusal::UnknownCode)?;
    let mut copy = ParcelCopy::new();
    let (data, offsets) = copy.message(request)?;
    let name = Message::request(dialect, method, data, offsets)?.name();
    let may_arrive = |tenant: &&Tenant| {
        let holds_claim = || tenant.profile().claimant().as_ref() == Some(sender.process());
        (tenant.namespace()).may_arrive(method, name, &connection.driver.shares, holds_claim)
    };
    let tenant = sender.tenants().find(may_arrive);
    let id = tenant.ok_or(Refusal::ForeignName)?.id();

    let kind = ListKind::of(method.returns);
    if kind.is_some() || method.returns == Returns::NameAtIndex {
        // The call has been counted as one that is not recorded, and stays so if this fails.
        let (served, sender) = (thread.get_or_add()?, sender.clone());
        served.unnest();
        (served.push(ListRequest { kind, sender })).inspect_err(|_| served.nest())?;
    }
    Ok(origin(id, Some(sender)))
}

impl ListRequest {
    /// Takes others' names out of `reply`, so that they never reach the container's mapping.
    fn filter(
        &self,
        connection: &Connection,
        reply: &mut Transaction,
    ) -> Result<Option<Slot>, Refusal> {
        let is_seen = |name: Str16<'_>| {
            let sees = |one: &Tenant| one.namespace().sees(name, &connection.driver.shares);
            self.sender.tenants().any(|one| sees(one).is_some())
        };
        if let Some(kind) = self.kind {
            return parcels::filter_list(connection, reply, kind, kind, |service| {
                is_seen(service.name).then(|| with_global_pid(service))
            });
        }
        let mut copy = ParcelCopy::new();
        if Reader::new(copy.reply(reply)?).string().is_ok_and(is_seen) {
            return Ok(None);
        }
        // A failure would end the listing, so the entry is blanked.
        let mut blank = Draft::default();
        blank.string(Str16::default());
        Ok(Some(parcels::place(connection, reply, &blank)?))
    }

    /// Edits `reply`, and gives the memory of the parcel that it has then.
    fn edit(&self, connection: &Connection, reply: &mut Transaction) -> Option<Slot> {
        self.filter(connection, reply).unwrap_or_else(|refusal| {
            if let Some(tenant) = self.sender.tenants().next() {
                let call = (connection.host(), Call::ListServices);
                let sender = Some(self.sender.process().clone());
                trace::count_failure(tenant, sender, Stage::Reply, call, refusal);
            }
            quirks::make_undeliverable(reply);
            None
        })
    }
}

/// The translator takes pids for those of the initial namespace, where the manager may not be.
fn with_global_pid(service: Service<'_>) -> Service<'_> {
    let pid = Pid::find(service.pid).map_or(0, |pid| pid.global_number());
    Service { pid, ..service }
}

/// Forwards the commands of a thread that owes a container a list.
fn forward_replies(
    connection: &Connection,
    served: &mut Served,
    bwr: Bwr,
    request: &WriteRead,
) -> Result {
    let mut stream = Stream::new(connection, bwr, request);
    while let Some((kind, command)) = stream.next() {
        if kind != Written::Reply {
            stream.pass(command);
            continue;
        }
        let Some(mut reply) = stream.payload(command).map(Transaction::from) else {
            break;
        };
        let list = served.innermost().filter(|_| !reply.is_status_code());
        let _parcel = list.and_then(|list| list.edit(connection, &mut reply));
        if stream.send(command, &reply.encode(), false) && served.pop().is_none() {
            served.unnest();
        }
    }
    stream.read();
    stream.close()
}

/// Serves `CONBINDER_GET_RIGHTS`.
fn tell_rights(connection: &Connection, argument: u64) -> Result {
    let id = ContainerId::new(user::get_u32(argument)?).ok_or(EINVAL)?;
    let name: RightsName = user::read(argument.wrapping_add(Rights::SIZE as u64))?;
    let rights = (connection.driver).rights(id, Rights::name(&name).ok_or(EINVAL)?);
    user::write(argument, &rights.encode())
}

#[pin_data]
pub(super) struct Guard {
    /// Context-manager ioctls on this open that have succeeded or are under way. Counting the
    /// latter leaves no moment in which another thread could read a request unchecked.
    claims: Atomic<i32>,
    is_manager: Flag,
    /// Whether the manager wants each request's [`Origin`].
    tells_senders: Flag,
    /// Whether it has asked for rights, and so wants the count of changes in there too.
    tells_changes: Flag,
    #[pin]
    threads: Threads<Served>,
}

impl Guard {
    fn claim(&self, connection: &Connection, command: u32, argument: u64) -> Result {
        self.claims.fetch_add(1, Full);
        let claimed = connection.real.ioctl(command, argument);
        if claimed.is_err() {
            self.claims.fetch_add(-1, Full);
        } else {
            // Binder lets only one claim succeed for as long as the open lasts.
            self.is_manager.set(true);
            connection.driver.host_manager.arrive();
        }
        claimed
    }

    /// Checks the request at user address `payload`, which has come in a read begun at `since`.
    fn inspect(
        &self,
        connection: &Connection,
        thread: &mut Current<'_, Served>,
        payload: u64,
        since: Moment,
    ) -> Result {
        let request = parcels::transaction_at(payload)?;
        // Taken first, so that the manager looks again at whatever changes from here on.
        let changes = (self.tells_changes.get()).then(|| connection.driver.history.changes());
        if let Some(served) = thread.get().filter(|_| !request.is_one_way()) {
            served.nest();
        }

        let field = |offset: usize| payload.wrapping_add(offset as u64);
        let Some(mut origin) = judge(connection, thread, &request, since) else {
            return user::put_u32(field(offset_of!(Transaction, code)), REFUSED_CODE);
        };
        trace::arrival(connection, &request, origin.container, None);
        if self.tells_senders.get() {
            origin.changes = changes.unwrap_or(0);
            user::put_u64(field(offset_of!(Transaction, cookie)), origin.encode())?;
        }
        Ok(())
    }
}

impl Role for Guard {
    const HAS_ATTRIBUTES: bool = false;

    fn new(_profile: &Profile) -> Result<impl PinInit<Self>> {
        Ok(pin_init!(Self {
            claims: Atomic::new(0),
            is_manager: Flag::new(),
            tells_senders: Flag::new(),
            tells_changes: Flag::new(),
            threads <- Threads::new(),
        }))
    }

    fn write_read(&self, connection: &Connection, bwr: Bwr) -> Result {
        let (since, request, mut thread) = (Moment::now(), bwr.fetch()?, self.threads.current());
        match thread.get() {
            Some(served) => forward_replies(connection, served, bwr, &request)?,
            None => connection.write_read(bwr)?,
        }
        // Asked after the read, because another thread may have claimed while this one slept.
        if self.claims.load(Acquire) == 0 {
            return Ok(());
        }
        returns::for_each_call(bwr, request.read_consumed, |payload| {
            self.inspect(connection, &mut thread, payload, since)
        })
    }

    fn ioctl(&self, connection: &Connection, command: u32, argument: u64) -> Result {
        match command {
            uapi::BINDER_SET_CONTEXT_MGR | uapi::BINDER_SET_CONTEXT_MGR_EXT => {
                self.claim(connection, command, argument)
            }
            TELL_SENDERS => {
                self.tells_senders.set(true);
                Ok(())
            }
            GET_RIGHTS if self.is_manager.get() => {
                self.tells_changes.set(true);
                tell_rights(connection, argument)
            }
            GET_RIGHTS => Err(EPERM),
            uapi::BINDER_THREAD_EXIT => {
                connection.real.ioctl(command, argument)?;
                self.threads.current().reset();
                Ok(())
            }
            _ => connection.real.ioctl(command, argument),
        }
    }

    fn close(&self, connection: &Connection) {
        if self.is_manager.get() {
            connection.driver.host_manager.leave();
        }
    }
}
