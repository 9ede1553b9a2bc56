// SPDX-License-Identifier: GPL-2.0

//! What the tracepoints say of a request.
//!
//! Each entry point only tests its static key. Behind that the parcel is copy and parsed once
//! more, so that the paths which decide keep nothing for the trace's sake.

use super::{
    connection::Connection,
    parcels::{self, ParcelCopy},
};
use crate::{
    driver::tenant::{refusals::Stage, Tenant},
    protocol::{
        command::{Transaction, MANAGER_HANDLE},
        diagnosis,
        dialect::{Call, Dialect, REFUSED_CODE},
        escape::Escaped,
        message::Message,
        name::ContainerId,
        parcel::Str16,
        refusal::Refusal,
        route::Destination,
    },
    sys::{
        pid::Pid,
        trace::{self, Event, Tracepoint, MAX_COMMAND_SIZE, MAX_NAME_SIZE},
    },
};

const NO_REASON: &str = "none";
const NO_MANAGER: &str = "no_manager";
const REFUSED: &str = "refused";

/// What the guard has made of a request.
#[derive(Clone, Copy)]
pub(super) enum Verdict {
    Admitted,
    Refused(Refusal),
    SenderGone,
}

/// An event, before its text is escaped.
struct Record<'a> {
    container: ContainerId,
    process: Option<&'a Pid>,
    dialect: &'a Dialect,
    code: u32,
    route: &'static str,
    reason: &'static str,
    name: Str16<'a>,
}

impl Record<'_> {
    fn emit(&self, tracepoint: Tracepoint) {
        let command = self.process.into_iter().flat_map(trace::command);
        tracepoint.emit(&Event {
            container: self.container.get(),
            pid: self.process.map_or(0, Pid::global_number),
            command: Escaped::<MAX_COMMAND_SIZE>::new(command.map(u16::from)).as_str(),
            code: self.code,
            call: self.dialect.call_name(self.code),
            route: self.route,
            reason: self.reason,
            name: Escaped::<MAX_NAME_SIZE>::new(self.name.units()).as_str(),
        });
    }
}

/// The name in `call` as far as it can be read, and what the strict parser has against the call.
fn read<'a>(
    dialect: &Dialect,
    call: &Transaction,
    copy: &'a mut ParcelCopy,
) -> (Str16<'a>, Option<Refusal>) {
    let Some(method) = dialect.method(call.code) else {
        return (Str16::default(), None);
    };
    match copy.message(call) {
        Ok((data, offsets)) => (
            diagnosis::name_in(dialect, method, data).unwrap_or_default(),
            Message::request(dialect, method, data, offsets).err(),
        ),
        Err(refusal) => (Str16::default(), Some(refusal)),
    }
}

/// Traces the container's call at user address `payload`, if it is to handle 0.
pub(super) fn request(connection: &Connection, payload: u64, destination: Destination) {
    if Tracepoint::Request.is_enabled() {
        emit_request(connection, payload, destination, true);
    }
}

/// The same for a call for which no own manager could be fetched.
pub(super) fn unanswered_request(connection: &Connection, payload: u64) {
    if Tracepoint::Request.is_enabled() {
        emit_request(connection, payload, Destination::OwnManager, false);
    }
}

#[cold]
fn emit_request(connection: &Connection, payload: u64, destination: Destination, is_sent: bool) {
    let call = parcels::transaction_at(payload).ok();
    let Some(call) = &call.filter(|call| call.handle == MANAGER_HANDLE) else {
        return;
    };
    let reaches_own_manager = is_sent && connection.profile.claimant().is_some();
    let (dialect, mut copy) = (connection.pair().container(), ParcelCopy::new());
    let (name, objection) = read(dialect, call, &mut copy);
    let (route, reason) = match destination {
        Destination::Shared => ("shared", NO_REASON),
        Destination::Prefixed => ("renamed", NO_REASON),
        Destination::Unnamed => ("host", NO_REASON),
        Destination::Refused(refusal) => (REFUSED, refusal.key()),
        Destination::OwnManager if !reaches_own_manager => ("own", NO_MANAGER),
        // A request that does not parse goes there even if its name is shared.
        Destination::OwnManager => ("own", objection.map_or(NO_REASON, Refusal::key)),
    };
    let sender = Pid::current_process();
    let record = Record {
        container: connection.tenant.id(),
        process: sender.as_ref(),
        dialect,
        code: call.code,
        route,
        reason,
        name,
    };
    record.emit(Tracepoint::Request);
}

/// Traces `request`, which the host's manager has read, as one of `container`.
pub(super) fn arrival(
    connection: &Connection,
    request: &Transaction,
    container: ContainerId,
    verdict: Verdict,
) {
    if Tracepoint::Arrival.is_enabled() {
        // A copy, so that the caller's can stay in registers.
        emit_arrival(connection, *request, container, verdict);
    }
}

#[cold]
fn emit_arrival(
    connection: &Connection,
    request: Transaction,
    container: ContainerId,
    verdict: Verdict,
) {
    // This is what the translator sends in place of a request that it has refused, and traced.
    if request.code == REFUSED_CODE {
        return;
    }
    let (dialect, mut copy) = (connection.pair().host(), ParcelCopy::new());
    let (route, reason) = match verdict {
        Verdict::Admitted => ("host", NO_REASON),
        Verdict::Refused(refusal) => (REFUSED, refusal.key()),
        Verdict::SenderGone => (REFUSED, "sender_gone"),
    };
    let sender = Pid::find(request.sender_pid);
    let record = Record {
        container,
        process: sender.as_ref(),
        dialect,
        code: request.code,
        route,
        reason,
        name: read(dialect, &request, &mut copy).0,
    };
    record.emit(Tracepoint::Arrival);
}

/// Counts and traces the refusal of a reply or of a hidden call, for `process` or else the current one.
pub(super) fn count_failure(
    tenant: &Tenant,
    process: Option<&Pid>,
    stage: Stage,
    (dialect, call): (&Dialect, Call),
    refusal: Refusal,
) {
    let code = dialect.code(call).unwrap_or(REFUSED_CODE);
    tenant.refused(stage, code, refusal);
    if !Tracepoint::Failure.is_enabled() {
        return;
    }
    let current = Pid::current_process();
    let record = Record {
        container: tenant.id(),
        process: process.or(current.as_ref()),
        dialect,
        code,
        route: REFUSED,
        reason: refusal.key(),
        name: Str16::default(),
    };
    record.emit(Tracepoint::Failure);
}
