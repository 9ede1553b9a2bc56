// SPDX-License-Identifier: GPL-2.0

//! Forwarding a `BINDER_WRITE_READ` whose commands may need editing.
//!
//! Commands that are left alone reach binder from where they are. An edited one goes through
//! scratch memory and keeps its size, so `write_consumed` needs no mapping, and a retry after a
//! signal resumes where it should. Binder is handed the caller's own `binder_write_read` each time,
//! which [`Stream::close`] puts right.

use kernel::prelude::*;

use super::{
    connection::{put_command, Bwr, Connection},
    parcels::ParcelWriter,
};
use crate::{
    protocol::command::{
        br, payload_size, Command, StreamError, Transaction, Walker, WriteRead, Written,
        MAX_COMMAND_SIZE, MAX_PAYLOAD_SIZE, WORD_SIZE,
    },
    sys::{scratch::Slot, task, user},
};

/// The longest stream that is walked, or handed to binder, without a pause.
pub(super) const MAX_UNPAUSED_SIZE: u64 = 64 * 1024;

/// Up to this size the commands before an edited one are copied with it, to save binder an ioctl.
const MAX_PREFIX_SIZE: usize = 256;
/// The scratch memory for an edited command's parcel. Honest requests need a third of it.
const PARCEL_SIZE: usize = 2048;

/// Walks the commands in the `size` bytes at user address `start`.
pub(super) fn walk(start: u64, size: u64) -> Walker<impl FnMut(u64) -> Option<u32>> {
    Walker::new(start, size, |address| user::get_u32(address).ok())
}

/// The kernel's copy of a stream's next command.
pub(super) struct Copied {
    pub(super) kind: Written,
    pub(super) word: u32,
    /// The payload, and zeros after it.
    pub(super) payload: [u8; MAX_PAYLOAD_SIZE],
}

impl Copied {
    fn new(command: Result<Command, StreamError>) -> Result<Self> {
        let command = command.map_err(|error| match error {
            StreamError::Truncated => EINVAL,
            StreamError::Unreadable => EFAULT,
        })?;
        let mut copied = Self {
            kind: Written::of(command.word).ok_or(EINVAL)?,
            word: command.word,
            payload: [0; MAX_PAYLOAD_SIZE],
        };
        let payload = copied.payload.get_mut(..payload_size(command.word));
        user::read_into(command.payload, payload.ok_or(EINVAL)?)?;
        Ok(copied)
    }

    fn size(&self) -> u64 {
        WORD_SIZE.wrapping_add(payload_size(self.word)) as u64
    }

    fn put(&self, to: u64) -> Result {
        let payload = self.payload.get(..payload_size(self.word));
        put_command(to, self.word, payload.ok_or(EINVAL)?)
    }

    /// The start of the payload, as that of a call or a reply.
    pub(super) fn transaction(&self) -> Transaction {
        Transaction::decode(&self.payload).unwrap_or_default()
    }

    /// Overwrites the start of the payload.
    pub(super) fn set<const N: usize>(&mut self, bytes: [u8; N]) {
        const { assert!(N <= MAX_PAYLOAD_SIZE) };
        if let Some(start) = self.payload.first_chunk_mut() {
            *start = bytes;
        }
    }
}

/// One `BINDER_WRITE_READ` on its way to binder.
///
/// Each command that [`Self::next`] gives is then passed, sent or skipped, or else it comes again.
/// An error ends the stream, and [`Self::close`] reports it.
pub(super) struct Stream<'a> {
    connection: &'a Connection,
    bwr: Bwr,
    /// The caller's structure, with its counters as they are so far.
    request: WriteRead,
    /// How much of the write stream is left after `write_consumed`.
    remaining: u64,
    /// How much of that has been passed, but not yet handed to binder.
    passed: u64,
    /// How the read has ended, or the error that has come before it.
    result: Option<Result>,
    scratch: Option<Slot>,
}

impl<'a> Stream<'a> {
    pub(super) fn new(connection: &'a Connection, bwr: Bwr, request: &WriteRead) -> Self {
        Self {
            connection,
            bwr,
            request: *request,
            remaining: request.write_size.saturating_sub(request.write_consumed),
            passed: 0,
            result: None,
            scratch: None,
        }
    }

    /// The user address of the first command that binder has not taken.
    fn position(&self) -> u64 {
        (self.request.write_buffer).wrapping_add(self.request.write_consumed)
    }

    fn advance(&mut self, size: u64) {
        self.request.write_consumed = self.request.write_consumed.wrapping_add(size);
        (self.remaining, self.passed) = (self.remaining.saturating_sub(size), 0);
    }

    /// Leaves the rest of the commands to a later ioctl, as binder does after a failed transaction.
    pub(super) fn stop_writing(&mut self) {
        (self.remaining, self.passed) = (0, 0);
    }

    /// Ends the stream without a read.
    pub(super) fn abort(&mut self, error: Error) {
        self.stop_writing();
        self.result = Some(Err(error));
    }

    /// Ends the stream as binder does at a bad command.
    fn reject(&mut self, error: Error) {
        self.request.read_consumed = 0;
        self.abort(error);
    }

    /// The next command. One that is unknown, cut short or unreadable ends the stream.
    pub(super) fn next(&mut self) -> Option<Copied> {
        if self.passed >= MAX_UNPAUSED_SIZE {
            self.flush();
        }
        let start = self.position().wrapping_add(self.passed);
        let command = walk(start, self.remaining.saturating_sub(self.passed)).next()?;
        let copied = Copied::new(command).inspect_err(|&error| {
            // Binder carries out the commands before a bad one.
            if self.flush() {
                self.reject(error);
            }
        });
        copied.ok()
    }

    /// Lets binder have `command` as the caller has written it.
    pub(super) fn pass(&mut self, command: &Copied) {
        self.passed = self.passed.wrapping_add(command.size());
    }

    /// Hands binder the commands that have been passed, and gives whether it has taken them all.
    pub(super) fn flush(&mut self) -> bool {
        self.passed == 0 || self.submit(self.position(), self.passed, false)
    }

    /// Counts `command` as carried out without binder. It is false if binder has stopped before it.
    pub(super) fn skip(&mut self, command: &Copied) -> bool {
        let is_reached = self.flush();
        if is_reached {
            self.advance(command.size());
            task::checkpoint().unwrap_or_else(|error| self.abort(error));
        }
        is_reached
    }

    /// The user address of the stream's scratch memory, if it can have any.
    fn scratch(&mut self) -> Option<u64> {
        if self.scratch.is_none() {
            let size = PARCEL_SIZE + MAX_PREFIX_SIZE + MAX_COMMAND_SIZE;
            self.scratch = self.connection.scratch.slot(size).ok();
        }
        self.scratch.as_ref().map(Slot::address)
    }

    /// Where the parcel of the next command that is sent may go.
    pub(super) fn parcel_writer(&mut self) -> Result<ParcelWriter> {
        let address = self.scratch().ok_or(ENOMEM)?;
        Ok(ParcelWriter::new(address, PARCEL_SIZE))
    }

    /// Hands binder `command` in place of the caller's, and gives whether binder has taken it.
    ///
    /// If it is the last and `may_read`, binder reads in the same ioctl.
    pub(super) fn send(&mut self, command: &Copied, may_read: bool) -> bool {
        let Some(scratch) = self.scratch() else {
            return self.flush() && self.send_in_place(command);
        };
        if self.passed > MAX_PREFIX_SIZE as u64 && !self.flush() {
            return false;
        }
        let to = scratch.wrapping_add(PARCEL_SIZE as u64);
        let copied = user::Bounce::<MAX_PREFIX_SIZE>::new()
            .fetch(self.position(), self.passed as usize)
            .and_then(|prefix| user::write(to, prefix))
            .and_then(|()| command.put(to.wrapping_add(self.passed)));
        let size = self.passed.wrapping_add(command.size());
        copied.inspect_err(|&error| self.reject(error)).is_ok()
            && self.submit(to, size, may_read && size == self.remaining)
    }

    /// As [`Self::send`], for a process that can have no scratch memory. It must still get its
    /// refusals from binder, so the command goes through its own buffers.
    fn send_in_place(&mut self, command: &Copied) -> bool {
        let (start, size) = (self.position(), command.size());
        let Some(original) = self.next() else {
            return false;
        };
        if original.payload == command.payload {
            return self.submit(start, size, false);
        }
        // The read buffer is sure to be writable and to be this thread's, so it is preferred.
        let (unread, unread_size) = self.unread();
        let to = if unread_size >= size { unread } else { start };
        if command.put(to).is_err() {
            self.reject(ENOMEM);
            return false;
        }
        let is_taken = self.submit(to, size, false);
        if to == start {
            original
                .put(start)
                .unwrap_or_else(|error| self.reject(error));
        }
        is_taken
    }

    /// Hands binder the `size` bytes of commands at `start`, and gives whether it has taken them all.
    fn submit(&mut self, start: u64, size: u64, reads: bool) -> bool {
        let request = WriteRead {
            write_size: size,
            write_consumed: 0,
            write_buffer: start,
            read_size: if reads { self.request.read_size } else { 0 },
            ..self.request
        };
        let result = self.connection.submit(self.bwr, &request);
        let Ok(done) = self.bwr.fetch() else {
            self.reject(EFAULT);
            return false;
        };
        self.advance(done.write_consumed.min(size));
        self.request.read_consumed = done.read_consumed;
        if done.write_consumed < size {
            self.stop_writing();
        }
        match result.and_then(|()| if reads { Ok(()) } else { task::checkpoint() }) {
            Err(error) => self.abort(error),
            Ok(()) if reads => self.result = Some(Ok(())),
            Ok(()) => {}
        }
        done.write_consumed >= size
    }

    /// The user address and the size of the read buffer's free part.
    fn unread(&self) -> (u64, u64) {
        let WriteRead {
            read_buffer,
            read_size,
            read_consumed,
            ..
        } = self.request;
        let size = read_size.saturating_sub(read_consumed);
        (read_buffer.wrapping_add(read_consumed), size)
    }

    /// Hands binder the commands that have been passed, and has it read, unless it has already.
    pub(super) fn read(&mut self) {
        if self.result.is_none() {
            self.submit(self.position(), self.passed, true);
        }
    }

    /// As [`Self::read`], but the caller reads what `returns` gives for the size that is free.
    /// It gives the size of that.
    pub(super) fn read_from<'r>(&mut self, returns: impl FnOnce(usize) -> &'r [u8]) -> usize {
        self.flush();
        if self.result.is_some() {
            return 0;
        }
        // As binder's reads do.
        if self.request.read_consumed == 0 && self.request.read_size >= WORD_SIZE as u64 {
            self.append(&br::NOOP.to_ne_bytes());
        }
        self.append(returns(self.unread().1.try_into().unwrap_or(usize::MAX)))
    }

    fn append(&mut self, returns: &[u8]) -> usize {
        if let Err(error) = user::write(self.unread().0, returns) {
            self.abort(error);
            return 0;
        }
        self.request.read_consumed =
            (self.request.read_consumed).wrapping_add(returns.len() as u64);
        returns.len()
    }

    /// Gives the caller its structure back, with the counters of all that has been done.
    pub(super) fn close(self) -> Result {
        self.bwr.store(&self.request)?;
        self.result.unwrap_or(Ok(()))
    }
}
