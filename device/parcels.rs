// SPDX-License-Identifier: GPL-2.0

//! Fetching parcels from user memory, and writing edited ones to scratch memory.

use kernel::prelude::*;

use super::connection::Connection;
use crate::decisions::{CallResult, Names, Received};
use crate::protocol::{
    message, reply, Answer, List, ListKind, Outgoing, Refusal, Service, Sink, Transaction,
    TF_STATUS_CODE,
};
use crate::sys::{user, Slot};

/// Scratch memory for one parcel.
#[derive(Clone, Copy)]
pub(super) struct ParcelWriter {
    address: u64,
    size: usize,
}

impl ParcelWriter {
    pub(super) fn new(address: u64, size: usize) -> Self {
        Self { address, size }
    }

    /// Has `write` make the data of a parcel here, and gives that to `transaction`.
    fn fill<E>(
        self,
        transaction: &mut Transaction,
        write: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rest = self;
        write(&mut rest)?;
        transaction.data = self.address;
        transaction.data_size = rest.address.wrapping_sub(self.address);
        transaction.offsets_size = 0;
        Ok(())
    }

    /// Writes `parcel` here, and gives it to `transaction`.
    pub(super) fn write(self, transaction: &mut Transaction, parcel: &impl Outgoing) -> Result {
        // The offsets go first, where they are aligned, and leave the data aligned too.
        let mut rest = self;
        parcel.write_offsets(&mut rest)?;
        rest.fill(transaction, |writer| parcel.write_data(writer))?;
        transaction.offsets = self.address;
        transaction.offsets_size = parcel.offsets_size() as u64;
        Ok(())
    }
}

impl Sink for ParcelWriter {
    type Error = Error;

    fn put(&mut self, bytes: &[u8]) -> Result {
        self.size = self.size.checked_sub(bytes.len()).ok_or(E2BIG)?;
        user::write(self.address, bytes)?;
        self.address = self.address.wrapping_add(bytes.len() as u64);
        Ok(())
    }

    fn overflow(&self) -> Error {
        E2BIG
    }
}

fn bounded(size: u64, limit: usize) -> Option<usize> {
    usize::try_from(size).ok().filter(|&size| size <= limit)
}

/// The kernel's copy of a parcel, which the sender cannot change while it is parsed.
pub(super) struct ParcelCopy {
    /// Enough for any request with a name that the manager takes.
    data: user::Bounce<416>,
    offsets: user::Bounce<{ message::MAX_OFFSETS_SIZE }>,
}

impl ParcelCopy {
    pub(super) fn new() -> Self {
        Self {
            data: user::Bounce::new(),
            offsets: user::Bounce::new(),
        }
    }

    #[inline(always)]
    fn fetch(&mut self, from: &Transaction, limit: usize) -> Result<(&[u8], &[u8]), Refusal> {
        let data_size = bounded(from.data_size, limit);
        let offsets_size = bounded(from.offsets_size, message::MAX_OFFSETS_SIZE);
        Ok((
            (self.data).fetch(from.data, data_size.ok_or(Refusal::Oversized)?)?,
            (self.offsets).fetch(from.offsets, offsets_size.ok_or(Refusal::BadObject)?)?,
        ))
    }

    /// Copies the data and the offsets of a request, a callback or the reply to a lookup.
    pub(super) fn message(&mut self, from: &Transaction) -> Result<(&[u8], &[u8]), Refusal> {
        self.fetch(from, message::MAX_DATA_SIZE)
    }

    /// Copies the data of a reply that must have no objects.
    pub(super) fn reply(&mut self, from: &Transaction) -> Result<&[u8], Refusal> {
        if from.offsets_size != 0 {
            return Err(Refusal::BadObject);
        }
        Ok(self.fetch(from, reply::MAX_DATA_SIZE)?.0)
    }

    /// Copies what a call has ended with.
    pub(super) fn result(&mut self, result: &CallResult) -> Result<Received<'_>, Refusal> {
        match result {
            CallResult::Failure(word) => Ok(Received::Failure(*word)),
            CallResult::Reply(reply) if reply.is_status_code() => Ok(Received::Status),
            CallResult::Reply(reply) => {
                let (data, offsets) = self.fetch(reply, reply::MAX_DATA_SIZE)?;
                Ok(Received::Parcel { data, offsets })
            }
        }
    }
}

/// Fetches the transaction at user address `payload`.
pub(super) fn transaction_at(payload: u64) -> Result<Transaction> {
    user::read(payload).map(Transaction::from)
}

/// Writes `parcel` to a new slot, and gives it to `transaction`.
pub(super) fn place(
    connection: &Connection,
    transaction: &mut Transaction,
    parcel: &impl Outgoing,
) -> Result<Slot> {
    let size = parcel.offsets_size().saturating_add(parcel.data_size());
    let slot = connection.scratch.slot(size)?;
    ParcelWriter::new(slot.address(), size).write(transaction, parcel)?;
    Ok(slot)
}

/// Makes `reply` a status code or a parcel, whichever `answer` is.
pub(super) fn set_kind(reply: &mut Transaction, answer: &Answer<'_>) {
    reply.flags &= !TF_STATUS_CODE;
    if answer.is_status_code {
        reply.flags |= TF_STATUS_CODE;
    }
}

/// Makes `answer` the content of `reply`.
pub(super) fn place_answer(
    connection: &Connection,
    reply: &mut Transaction,
    answer: &Answer<'_>,
) -> Result<Slot> {
    set_kind(reply, answer);
    place(connection, reply, &answer.parcel)
}

/// Makes a list of `names` the content of `reply`.
pub(super) fn place_names(
    connection: &Connection,
    reply: &mut Transaction,
    kind: ListKind,
    names: &Names,
) -> Result<Slot, Refusal> {
    let size = names.size(kind);
    let slot = connection.scratch.slot(size)?;
    ParcelWriter::new(slot.address(), size).fill(reply, |writer| names.write(kind, writer))?;
    Ok(slot)
}

/// Replaces the list in `reply` by one of the kind `wanted`, of what `select` makes of each service.
///
/// An exception holds no list, so it stays as it is and needs no slot.
pub(super) fn filter_list(
    connection: &Connection,
    reply: &mut Transaction,
    kind: ListKind,
    wanted: ListKind,
    select: impl Fn(Service<'_>) -> Option<Service<'_>>,
) -> Result<Option<Slot>, Refusal> {
    let (mut copy, mut names) = (ParcelCopy::new(), Names::default());
    let Some(list) = List::parse(kind, copy.reply(reply)?)? else {
        return Ok(None);
    };
    names.add_all(list, select)?;
    names.sort()?;
    place_names(connection, reply, wanted, &names).map(Some)
}
