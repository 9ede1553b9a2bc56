// SPDX-License-Identifier: GPL-2.0

//! Fetching parcels from user memory, and placing edited ones in scratch memory.

use kernel::{prelude::*, uaccess::UserSliceWriter};

use super::link::Link;
use crate::{
    protocol::{
        command::Transaction,
        message::{self, Renamed},
        parcel::Sink,
        refusal::Refusal,
        reply::{self, List, ListKind, Service},
    },
    sys::{scratch::Slot, user},
};

impl Sink for UserSliceWriter {
    type Error = Error;

    #[inline]
    fn put(&mut self, bytes: &[u8]) -> Result {
        match bytes {
            [] => Ok(()),
            _ => self.write_slice(bytes),
        }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        if error == ENOMEM {
            Self::NoMemory
        } else {
            Self::Unreadable
        }
    }
}

fn bounded(size: u64, limit: usize) -> Option<usize> {
    usize::try_from(size).ok().filter(|&size| size <= limit)
}

/// Room for the kernel's copy of a parcel, which the sender cannot change while it is parsed.
pub(super) struct Fetched {
    /// Enough for any request with a name that the manager takes.
    data: user::Bounce<416>,
    offsets: user::Bounce<{ message::MAX_OFFSETS_SIZE }>,
}

impl Fetched {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            data: user::Bounce::new(),
            offsets: user::Bounce::new(),
        }
    }

    /// Copies the data and the offsets of a request or a callback.
    #[inline]
    pub(super) fn message(&mut self, from: &Transaction) -> Result<(&[u8], &[u8]), Refusal> {
        let data_size = bounded(from.data_size, message::MAX_DATA_SIZE);
        let offsets_size = bounded(from.offsets_size, message::MAX_OFFSETS_SIZE);
        Ok((
            (self.data).fetch(from.data, data_size.ok_or(Refusal::Oversized)?)?,
            (self.offsets).fetch(from.offsets, offsets_size.ok_or(Refusal::BadObject)?)?,
        ))
    }

    /// Copies the data of a reply that has no objects.
    pub(super) fn reply(&mut self, from: &Transaction) -> Result<&[u8], Refusal> {
        if from.offsets_size != 0 {
            return Err(Refusal::BadObject);
        }
        let size = bounded(from.data_size, reply::MAX_DATA_SIZE).ok_or(Refusal::Oversized)?;
        Ok(self.data.fetch(from.data, size)?)
    }
}

/// Fetches the transaction at user address `payload`.
#[inline]
pub(super) fn transaction_at(payload: u64) -> Result<Transaction> {
    let mut bounce = user::Bounce::<{ Transaction::SIZE }>::new();
    Transaction::decode(bounce.fetch(payload, Transaction::SIZE)?).ok_or(EFAULT)
}

/// Puts `transaction` back at the start of the `payload` that it was decoded from.
#[inline]
pub(super) fn store(transaction: &Transaction, payload: &mut [u8]) {
    if let Some(start) = payload.first_chunk_mut() {
        *start = transaction.encode();
    }
}

/// Has `write` make a parcel of at most `size` bytes without objects, and gives it to `transaction`.
pub(super) fn place(
    link: &Link<'_>,
    transaction: &mut Transaction,
    size: usize,
    write: impl FnOnce(&mut UserSliceWriter) -> Result,
) -> Result<Slot> {
    let slot = link.scratch.slot(size)?;
    let mut writer = user::slice(slot.address(), size).writer();
    write(&mut writer)?;
    transaction.data = slot.address();
    transaction.data_size = size.saturating_sub(writer.len()) as u64;
    transaction.offsets_size = 0;
    Ok(slot)
}

/// Makes `message` the parcel of `transaction`.
pub(super) fn place_message(
    link: &Link<'_>,
    transaction: &mut Transaction,
    message: &Renamed<'_>,
) -> Result<Slot> {
    // The offsets go first, where they are aligned, and leave the data aligned too.
    let offsets_size = message.offsets_size();
    let size = offsets_size.saturating_add(message.data_size());
    let slot = place(link, transaction, size, |writer| {
        message.write_offsets(writer)?;
        message.write_data(writer)
    })?;
    transaction.offsets = slot.address();
    transaction.offsets_size = offsets_size as u64;
    transaction.data = slot.address().wrapping_add(offsets_size as u64);
    transaction.data_size = message.data_size() as u64;
    Ok(slot)
}

/// Replaces the list in `reply` by what `select` makes of each service, sorted.
///
/// An exception holds no list, so it stays as it is and needs no slot.
pub(super) fn place_list(
    link: &Link<'_>,
    reply: &mut Transaction,
    kind: ListKind,
    select: impl Fn(Service<'_>) -> Option<Service<'_>>,
) -> Result<Option<Slot>, Refusal> {
    let mut fetched = Fetched::new();
    let Some(list) = List::parse(kind, fetched.reply(reply)?)? else {
        return Ok(None);
    };
    let mut services = KVVec::new();
    for service in list {
        if let Some(service) = select(service?) {
            let flags = GFP_KERNEL_ACCOUNT | __GFP_NOWARN;
            services.push(service, flags).map_err(Error::from)?;
        }
    }
    // Leaving out a name's twin can only make it smaller.
    let size = kind.size(services.iter().copied());
    let services = reply::sorted_unique(&mut services);
    let write = |writer: &mut UserSliceWriter| kind.write(services, writer);
    Ok(Some(place(link, reply, size, write)?))
}
