// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Looking a service up and registering it, with its stability.
//!
//! Since Android 11 a word after each object in a parcel says which partitions may call it. That
//! word crosses with the rest of a parcel, but a service itself arrives in no parcel of the peer's.

use crate::wire::{Stability, OBJECT_SIZE};
use conbinder_binder::{Buffer, Dialect, Error, Object, Parcel, Reference, ServiceManager, Thread};
use conbinder_protocol::dialect::{self, Call, DEFAULT_PRIORITY};
use conbinder_protocol::parcel::Reader;

pub struct Service {
    pub reference: Reference,
    pub stability: Stability,
}

impl Stability {
    /// The word that follows such an object, in a release that has one.
    pub fn word(self, dialect: &Dialect) -> Option<u32> {
        let level = match self {
            Self::Vendor => 0x03,
            Self::System => 0x0c,
            Self::Vintf => 0x3f,
        };
        dialect.stability.map(|words| words.word(level))
    }

    /// That of the object at `offset`. One that states none counts as the system's.
    fn of_object(dialect: &Dialect, data: &[u8], offset: usize) -> Self {
        let rest = data.get(offset + OBJECT_SIZE..).unwrap_or_default();
        let word = Reader::new(rest).u32().ok();
        let is_stated = |level: &Self| word.is_some() && level.word(dialect) == word;
        let stated = [Self::Vendor, Self::Vintf].into_iter().find(is_stated);
        stated.unwrap_or(Self::System)
    }

    /// A copy of `dialect` in which objects are written with this stability.
    pub fn writer(self, dialect: &Dialect) -> Dialect {
        let words = dialect.stability.zip(self.word(dialect));
        Dialect {
            stability: words.map(|(words, system)| dialect::Stability { system, ..words }),
            ..*dialect
        }
    }
}

/// Looks a name up without starting its service.
pub fn look_up(
    dialect: &'static Dialect,
    thread: &mut Thread,
    name: &str,
) -> Result<Option<Service>, Error> {
    let reply = call(dialect, thread, Call::CheckService, |request| {
        request.string(name)
    })?;
    // In every layout of the reply, the service is the only object.
    let Some((offset, Some(Object::Handle(handle)))) = reply.objects().next() else {
        return Ok(None);
    };
    Ok(Some(Service {
        reference: Reference::acquire(thread.device(), handle)?,
        stability: Stability::of_object(dialect, reply.data(), offset),
    }))
}

pub fn register(
    dialect: &'static Dialect,
    thread: &mut Thread,
    name: &str,
    node: u64,
    stability: Stability,
) -> Result<(), Error> {
    let allow_isolated = 0;
    let reply = call(dialect, thread, Call::AddService, |request| {
        request
            .string(name)
            .binder(&stability.writer(dialect), Some(Object::Node(node)))
            .i32(allow_isolated)
            .i32(DEFAULT_PRIORITY as i32)
    });
    reply.map(drop)
}

/// Calls the service manager, and turns its exception into an error.
fn call<'d>(
    dialect: &'static Dialect,
    thread: &mut Thread<'d>,
    call: Call,
    arguments: impl FnOnce(&mut Parcel) -> &mut Parcel,
) -> Result<Buffer<'d>, Error> {
    let manager = ServiceManager::new(dialect);
    let reply = manager.call(thread, call, arguments(&mut manager.request()))?;
    manager.result(&reply)?;
    Ok(reply)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stability_is_written_and_read_in_each_releases_word() {
        let levels = [
            (Stability::Vendor, 0x03u32),
            (Stability::System, 0x0c),
            (Stability::Vintf, 0x3f),
        ];
        for dialect in Dialect::all() {
            for (stability, level) in levels {
                let (word, read_back) = match dialect.name {
                    "4" | "5" | "6" | "7" | "8" | "9" | "10" => (0x3f, Stability::System),
                    "12" => (level << 24 | 1, stability),
                    _ => (level, stability),
                };
                let mut parcel = Parcel::default();
                let writer = stability.writer(dialect);
                // Where there is no word, the next argument must not be taken for one.
                let data = parcel
                    .binder(&writer, Some(Object::Node(1)))
                    .i32(0x3f)
                    .data();
                assert_eq!(data[OBJECT_SIZE..][..4], word.to_ne_bytes());
                assert_eq!(Stability::of_object(dialect, data, 0), read_back);
            }
        }
    }
}
