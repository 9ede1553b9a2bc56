// SPDX-License-Identifier: GPL-2.0

//! `BINDER_WRITE_READ`, with an [`Interceptor`] on both streams.
//!
//! A write stream with nothing to intercept is forwarded as it is. That is the hot path: it reads
//! only command words and targets, takes no lock and allocates nothing.
//!
//! Any other stream is copied to scratch memory and forwarded in pieces, reading only after the
//! last. An edit keeps its command's size, so positions in a piece are the caller's own. It also
//! ends its piece, so whether binder consumed the edited command is known at once.

use kernel::prelude::*;

use super::{
    caller::{put_command, Caller, UserWriteRead},
    parcels::Room,
};
use crate::{
    protocol::command::{
        br, payload_size, Command, StreamError, Transaction, Walker, WriteRead, Written,
        MAX_COMMAND_SIZE, MAX_PAYLOAD_SIZE, WORD_SIZE,
    },
    sys::{task, user},
};

/// The longest write stream that is walked without a pause. Longer ones go in pieces.
const MAX_PLAIN_SIZE: u64 = 64 * 1024;
/// A piece ends with the command that takes it to this size.
const PIECE_SIZE: usize = 512;
/// The room for the parcel of a piece's edited command. Honest requests need a third of it.
const ROOM_SIZE: usize = 2048;

/// Whether the caller gets to see a command that binder has delivered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Visibility {
    /// The caller gets it, or what has been written in its place.
    Shown,
    /// It has been overwritten with `BR_NOOP`, and something else is to come in its place.
    Hidden,
}

/// What becomes of a command that the caller has written.
pub(super) enum Interception<I: Interceptor> {
    Passed,
    /// Binder gets the payload as the interceptor has left it.
    Edited(I::Edit),
    /// Binder does not get it. [`Interceptor::stand_in`] does, after those before it.
    Withheld(I::Withheld),
}

/// How the write stream goes on after a withheld command.
pub(super) enum Progress {
    /// The command is consumed.
    Done,
    /// It is consumed as a failed transaction is: the caller is to read before it writes more.
    Failed,
    /// It is not consumed, because the caller has an earlier failure to read.
    Blocked,
    /// It is to be looked at again.
    Again,
}

/// Edits the commands that pass through an open. Each method runs on the thread that passes them.
pub(super) trait Interceptor: Sized {
    /// What an edited command needs kept until binder has dealt with it.
    type Edit;
    /// What is to be done in place of a withheld command.
    type Withheld;

    /// Runs before the write stream is looked at.
    fn prepare(&self, _caller: &Caller<'_>, _request: &WriteRead) -> Result {
        Ok(())
    }

    /// Whether the write stream has to be looked at.
    fn watches_writes(&self) -> bool;

    /// Whether [`Self::edit`] may want `command`, which is still in the caller's memory.
    ///
    /// An unreadable payload counts as wanted, because binder's own fetch could still succeed.
    fn concerns(&self, caller: &Caller<'_>, kind: Written, command: Command) -> bool;

    /// Edits a copy of a command's payload. A parcel put into `room` lasts until binder has it.
    fn edit(
        &self,
        caller: &Caller<'_>,
        word: u32,
        payload: &mut [u8],
        room: Room,
    ) -> Interception<Self>;

    /// Does the work of a withheld command.
    fn stand_in(&self, caller: &Caller<'_>, withheld: Self::Withheld) -> Result<Progress>;

    /// Learns whether binder consumed an edited command. The caller sends it again if not.
    fn finish(&self, caller: &Caller<'_>, edit: Self::Edit, consumed: bool);

    /// Whether `edit` is of a container's call to the host's service manager.
    fn calls_hosts_manager(_edit: &Self::Edit) -> bool {
        false
    }

    /// Whether the thread has returns that come before anything that binder has for it.
    fn has_backlog(&self) -> bool {
        false
    }

    /// Moves some of those to the `room` bytes at user address `to`, and returns their size.
    fn read_backlog(&self, _to: u64, _room: u64) -> Result<u64> {
        Ok(0)
    }

    /// Whether the read stream has to be looked at. It is asked after the read, because the answer
    /// may have changed while the thread slept.
    fn watches_reads(&self) -> bool;

    /// Looks at a command that binder has put into the caller's read buffer, and may edit it there.
    fn inspect(&self, caller: &Caller<'_>, command: Command) -> Result<Visibility>;
}

/// Serves `BINDER_WRITE_READ` for the caller's structure at `place`.
#[inline]
pub(super) fn write_read(
    caller: &Caller<'_>,
    interceptor: &impl Interceptor,
    place: UserWriteRead,
) -> Result {
    loop {
        let request = place.fetch()?;
        (interceptor.prepare(caller, &request))
            .map_err(|error| as_binder_would(caller, &request, error))?;
        let is_plain = !interceptor.watches_writes() || is_plain(caller, interceptor, &request);
        if is_plain && !interceptor.has_backlog() {
            caller.write_read(place)?;
        } else {
            forward_in_pieces(caller, interceptor, place, &request)?;
        }

        if request.read_size == 0 || !interceptor.watches_reads() {
            return Ok(());
        }
        match inspect_read(caller, interceptor, place, &request) {
            Ok(Visibility::Hidden) if !current!().signal_pending() => {
                place.set_read_consumed(request.read_consumed)?;
            }
            Ok(_) => return Ok(()),
            Err(error) => {
                // The caller must not act on what has not been inspected.
                place.set_read_consumed(request.read_consumed)?;
                return Err(error);
            }
        }
    }
}

/// Binder gives `EINTR` only to a caller that waits for a read. For others the ioctl restarts.
/// A caller with `O_NONBLOCK` that has waited in vain gets `EAGAIN`.
#[cold]
fn as_binder_would(caller: &Caller<'_>, request: &WriteRead, error: Error) -> Error {
    if error == ETIMEDOUT {
        return EAGAIN;
    }
    let waits = request.read_size > 0 && !caller.real.is_nonblocking();
    if error == EINTR && !waits && current!().signal_pending() {
        return ERESTARTNOINTR;
    }
    error
}

#[inline]
fn walk(start: u64, end: u64) -> Walker<impl FnMut(u64) -> Option<u32>> {
    Walker::new(start, end, |address| user::get_u32(address).ok())
}

/// Whether the write stream is understood to its end, and holds nothing to intercept.
#[inline]
fn is_plain(caller: &Caller<'_>, interceptor: &impl Interceptor, request: &WriteRead) -> bool {
    // The two binder drivers disagree on streams whose bounds wrap, so those are not plain.
    let (Some(size @ ..=MAX_PLAIN_SIZE), Some(end)) = (
        request.write_size.checked_sub(request.write_consumed),
        request.write_buffer.checked_add(request.write_size),
    ) else {
        return false;
    };
    walk(end.wrapping_sub(size), end).all(|command| {
        command.is_ok_and(|command| {
            Written::of(command.word)
                .is_some_and(|kind| !interceptor.concerns(caller, kind, command))
        })
    })
}

/// Why a piece ends where it does.
enum End<I: Interceptor> {
    /// It is full, or the stream has no more.
    Plain,
    /// Its last command is edited.
    Edited(I::Edit),
    /// The next command, which has this size, is withheld.
    Withheld(I::Withheld, u64),
    /// The next command cannot be forwarded.
    Broken(Error),
}

/// A write stream on its way to binder, one piece at a time.
struct Pieces<'a, I> {
    caller: &'a Caller<'a>,
    interceptor: &'a I,
    request: &'a WriteRead,
    /// Where the parcel of an edited command goes.
    room: Room,
    /// Where the piece goes.
    copy: UserWriteRead,
    /// The caller's `write_consumed` and `read_consumed` so far.
    written: u64,
    read: u64,
    /// How much is still to be written.
    remaining: u64,
}

impl<I: Interceptor> Pieces<'_, I> {
    /// Copies the next piece to scratch memory, and returns its size.
    fn copy_piece(&self) -> (u64, End<I>) {
        let start = self.request.write_buffer.wrapping_add(self.written);
        let mut size = 0;
        for command in walk(start, start.saturating_add(self.remaining)) {
            match self.append(command, &mut size).unwrap_or_else(End::Broken) {
                End::Plain if size < PIECE_SIZE as u64 => {}
                end => return (size, end),
            }
        }
        if size == 0 && self.remaining > 0 {
            // The stream runs off the end of the address space.
            return (0, End::Broken(EFAULT));
        }
        (size, End::Plain)
    }

    /// Appends `command` to a piece of `size` bytes, unless it is withheld.
    fn append(&self, command: Result<Command, StreamError>, size: &mut u64) -> Result<End<I>> {
        let command = command.map_err(|error| match error {
            StreamError::Unreadable => EFAULT,
            StreamError::Truncated => EINVAL,
        })?;
        let (word, command_size) = (command.word, command.end.wrapping_sub(command.start));
        Written::of(word).ok_or(EINVAL)?;
        let mut bounce = user::Bounce::<MAX_PAYLOAD_SIZE>::new();
        let payload = bounce.fetch(command.payload, payload_size(word))?;
        let end = match self.interceptor.edit(self.caller, word, payload, self.room) {
            Interception::Passed => End::Plain,
            Interception::Edited(edit) => End::Edited(edit),
            Interception::Withheld(withheld) => return Ok(End::Withheld(withheld, command_size)),
        };

        if let Err(error) = put_command(self.copy.end().wrapping_add(*size), word, payload) {
            if let End::Edited(edit) = end {
                self.interceptor.finish(self.caller, edit, false);
            }
            return Err(error);
        }
        *size = size.saturating_add(command_size);
        Ok(end)
    }

    /// Hands binder a piece of `size` bytes, and has it read afterwards if `reads`.
    fn submit(&mut self, size: u64, edit: Option<I::Edit>, reads: bool) -> Result {
        let reading = if reads {
            self.request
        } else {
            &WriteRead::default()
        };
        let calls_hosts_manager = edit.as_ref().is_some_and(I::calls_hosts_manager);
        let result = self.caller.submit(self.copy, size, reading);
        let consumed = self
            .copy
            .write_consumed()
            .map(|consumed| consumed.min(size));
        if let Some(edit) = edit {
            self.interceptor
                .finish(self.caller, edit, consumed == Ok(size));
        }
        let consumed = consumed?;
        self.advance(consumed);
        if consumed < size {
            // A transaction failed, and binder takes nothing more until the thread has read that.
            self.remaining = 0;
        }
        if reads {
            self.read = self.copy.read_consumed()?;
            // A read that is too short for a reply is rare, and only such a one is searched.
            if calls_hosts_manager && consumed == size && self.read < Transaction::SIZE as u64 {
                self.look_for_dead_reply();
            }
        }
        result
    }

    /// Reports the host's manager as missing if binder has just said so.
    #[cold]
    fn look_for_dead_reply(&self) {
        let buffer = self.request.read_buffer;
        let start = buffer.wrapping_add(self.request.read_consumed);
        let mut returns = walk(start, buffer.wrapping_add(self.read)).flatten();
        if returns.any(|command| command.word == br::DEAD_REPLY) {
            self.caller.driver.report_missing_manager();
        }
    }

    fn advance(&mut self, size: u64) {
        self.written = self.written.wrapping_add(size);
        self.remaining = self.remaining.saturating_sub(size);
    }

    #[inline(never)]
    fn stand_in(&mut self, withheld: I::Withheld, size: u64) -> Result {
        let progress = self
            .interceptor
            .stand_in(self.caller, withheld)
            .map_err(|error| {
                self.read = self.request.read_consumed;
                as_binder_would(self.caller, self.request, error)
            })?;
        if matches!(progress, Progress::Done | Progress::Failed) {
            self.advance(size);
        }
        if matches!(progress, Progress::Failed | Progress::Blocked) {
            self.remaining = 0;
        }
        Ok(())
    }

    #[inline(never)]
    fn read_backlog(&mut self) -> Result {
        let WriteRead {
            read_buffer,
            read_size,
            read_consumed,
            ..
        } = *self.request;
        self.read = read_consumed;
        // As binder's reads do.
        if read_consumed == 0 && read_size >= WORD_SIZE as u64 {
            user::put_u32(read_buffer, br::NOOP)?;
            self.read = WORD_SIZE as u64;
        }
        let (to, room) = (
            read_buffer.wrapping_add(self.read),
            read_size.saturating_sub(self.read),
        );
        self.read = self
            .read
            .saturating_add(self.interceptor.read_backlog(to, room)?);
        Ok(())
    }

    fn forward(&mut self) -> Result {
        loop {
            let (size, end) = self.copy_piece();
            let (edit, end) = match end {
                End::Edited(edit) => (Some(edit), End::Plain),
                end => (None, end),
            };
            let is_last = size == self.remaining;
            let reads = is_last && !self.interceptor.has_backlog();
            if reads || size > 0 {
                self.submit(size, edit, reads)?;
            }
            if reads {
                return Ok(());
            }
            if is_last {
                return self.read_backlog();
            }
            // Nothing remains if binder has stopped short of the piece's end.
            if self.remaining > 0 {
                match end {
                    End::<I>::Withheld(withheld, size) => self.stand_in(withheld, size)?,
                    End::Broken(error) => return Err(error),
                    End::Plain | End::Edited(_) => {}
                }
            }
            task::checkpoint()?;
        }
    }
}

#[inline(never)]
fn forward_in_pieces(
    caller: &Caller<'_>,
    interceptor: &impl Interceptor,
    place: UserWriteRead,
    request: &WriteRead,
) -> Result {
    const STREAM_SIZE: usize = WriteRead::SIZE + PIECE_SIZE + MAX_COMMAND_SIZE;
    let slot = caller.scratch.slot(ROOM_SIZE + STREAM_SIZE)?;
    let (room, copy) = Room::split(&slot, ROOM_SIZE);
    let mut pieces = Pieces {
        caller,
        interceptor,
        request,
        room,
        copy,
        written: request.write_consumed,
        read: 0,
        remaining: request.write_size.saturating_sub(request.write_consumed),
    };
    let result = pieces.forward();
    place.set_write_consumed(pieces.written)?;
    place.set_read_consumed(pieces.read)?;
    result
}

/// Inspects what binder has just read. It is `Hidden` if that leaves nothing for the caller.
#[inline(never)]
fn inspect_read(
    caller: &Caller<'_>,
    interceptor: &impl Interceptor,
    place: UserWriteRead,
    request: &WriteRead,
) -> Result<Visibility> {
    let filled = place.read_consumed()?.min(request.read_size);
    let start = request.read_buffer.wrapping_add(request.read_consumed);
    let end = request.read_buffer.wrapping_add(filled);
    let is_long = end.wrapping_sub(start) > MAX_PLAIN_SIZE;

    let (mut hidden, mut shown) = (false, false);
    for command in walk(start, end) {
        let command = command.map_err(|_| EFAULT)?;
        if command.word != br::NOOP {
            match interceptor.inspect(caller, command)? {
                Visibility::Shown => shown = true,
                Visibility::Hidden => hidden = true,
            }
        }
        if is_long {
            task::checkpoint()?;
        }
    }
    Ok(if hidden && !shown {
        Visibility::Hidden
    } else {
        Visibility::Shown
    })
}

/// Overwrites `command` with `word`, then `BR_NOOP`s.
pub(super) fn overwrite(command: Command, word: u32) -> Result {
    user::put_u32(command.start, word)?;
    (command.payload..command.end)
        .step_by(WORD_SIZE)
        .try_for_each(|address| user::put_u32(address, br::NOOP))
}
