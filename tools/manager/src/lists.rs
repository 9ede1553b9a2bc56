// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Which services a list shows, and how it is laid out.
//!
//! A reply must fit in its reader's mapping, which libbinder makes 1 MiB. The names of a fleet do not.

use crate::failure::{Exception, Failure};
use crate::name::Name;
use crate::registry::{Service, Tables};
use crate::sender::Sender;
use conbinder_binder::{status, Parcel};
use conbinder_protocol::name::{ContainerId, Route};
use conbinder_protocol::parcel::Str16;
use conbinder_protocol::reply::{self, ListKind, MAX_DATA_SIZE};
use std::cmp::Reverse;

/// Up to this size the host's list has the containers' names too, as under other managers.
const HOST_LIST_SIZE: usize = 256 << 10;
/// Names of the greatest length fill 280 KiB.
const PAGE_LEN: usize = 1024;

type Entries<'a> = Vec<(&'a Name, &'a Service)>;

/// The services that `sender` may be asking for. The driver takes out those that are not shared.
pub fn seen_by<'a>(tables: &'a Tables, sender: &Sender) -> Result<Entries<'a>, Failure> {
    let hosts = tables.of(ContainerId::HOST);
    Ok(match sender.only_container() {
        Some(ContainerId::HOST) if tables.list_size() > HOST_LIST_SIZE => hosts.collect(),
        Some(id) if id != ContainerId::HOST => hosts.chain(tables.of(id)).collect(),
        // Any table may be the one that is wanted, so none may be left out.
        None if tables.list_size() > MAX_DATA_SIZE => {
            return Err(Exception::IllegalState.because("the list is too large for binder"))
        }
        _ => tables.after(Str16::default()).collect(),
    })
}

/// The reply from Android 11 on, which is sorted by name.
pub fn whole(kind: ListKind, mut entries: Entries) -> Parcel {
    // This sort merges the tables, which are sorted already.
    entries.sort_by_key(|&(name, _)| name);
    write(kind, &entries)
}

/// The reply up to Android 10: one name of a list that starts with the newest.
pub fn one(index: i32, mut entries: Entries) -> Result<Parcel, Failure> {
    let index = usize::try_from(index).unwrap_or(usize::MAX);
    if index >= entries.len() {
        return Err(Failure::Status(status::BAD_VALUE));
    }
    let (_, (name, _), _) =
        entries.select_nth_unstable_by_key(index, |(_, one)| Reverse(one.serial));
    let mut reply = Parcel::default();
    reply.units(name.units());
    Ok(reply)
}

/// The reply to `fleet::NAMES_CODE`.
pub fn page(tables: &Tables, last: Str16) -> Parcel {
    let entries: Entries = tables.after(last).take(PAGE_LEN).collect();
    write(ListKind::DebugInfo, &entries)
}

fn write(kind: ListKind, entries: &Entries) -> Parcel {
    let services = entries.iter().map(|(name, service)| reply::Service {
        name: name.units(),
        pid: service.pid,
        route: Route::Shared,
    });
    let mut data = Vec::with_capacity(kind.size(services.clone()));
    let Ok(()) = kind.write(services, &mut data);
    data.into()
}
