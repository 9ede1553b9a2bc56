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
    caller::{Caller, UserWriteRead},
    parcels::Room,
};
use crate::{
    protocol::command::{
        br, payload_size, Command, StreamError, Walker, WriteRead, Written, MAX_PAYLOAD_SIZE,
        WORD_SIZE,
    },
    sys::{task, user},
};

/// The longest write stream that is walked without a pause. Longer ones go in pieces.
const MAX_PLAIN_SIZE: u64 = 64 * 1024;
/// A piece ends with the command that takes it to this size.
const PIECE_SIZE: usize = 512;
const MAX_COMMAND_SIZE: usize = WORD_SIZE + MAX_PAYLOAD_SIZE;
/// The room for the parcel of a piece's edited command. Honest requests need a third of it.
const ROOM_SIZE: usize = 2048;

/// Whether the caller gets to see a command that binder has delivered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Visibility {
    /// The caller gets it, or what has been written in its place.
    Shown,
    /// It has been overwritten with `BR_NOOP`.
    Hidden,
}

/// Edits the commands that pass through an open. Each method runs on the thread that passes them.
pub(super) trait Interceptor {
    /// What an edited command needs kept until binder has dealt with it.
    type Edit;

    /// Whether the write stream has to be looked at.
    fn watches_writes(&self) -> bool;

    /// Whether [`Self::edit`] may want the command whose payload is at user address `payload`.
    ///
    /// An unreadable payload counts as wanted, because binder's own fetch could still succeed.
    fn concerns(&self, command: Written, payload: u64) -> bool;

    /// Edits a copy of a command's payload. A parcel put into `room` lasts until binder has it.
    fn edit(
        &self,
        caller: &Caller<'_>,
        command: Written,
        payload: &mut [u8],
        room: Room,
    ) -> Option<Self::Edit>;

    /// Learns whether binder consumed an edited command. The caller sends it again if not.
    fn finish(&self, caller: &Caller<'_>, edit: Self::Edit, consumed: bool);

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
        if !interceptor.watches_writes() || is_plain(interceptor, &request) {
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

#[inline]
fn walk(start: u64, end: u64) -> Walker<impl FnMut(u64) -> Option<u32>> {
    Walker::new(start, end, |address| user::get_u32(address).ok())
}

/// Whether the write stream is understood to its end, and holds nothing to intercept.
#[inline]
fn is_plain(interceptor: &impl Interceptor, request: &WriteRead) -> bool {
    // The two binder drivers disagree on streams whose bounds wrap, so those are not plain.
    let (Some(size @ ..=MAX_PLAIN_SIZE), Some(end)) = (
        request.write_size.checked_sub(request.write_consumed),
        request.write_buffer.checked_add(request.write_size),
    ) else {
        return false;
    };
    walk(end.wrapping_sub(size), end).all(|command| {
        command.is_ok_and(|Command { word, payload, .. }| {
            Written::of(word).is_some_and(|command| !interceptor.concerns(command, payload))
        })
    })
}

/// Some commands of a write stream, copied to scratch memory.
struct Piece<E> {
    size: usize,
    /// The edit of the last command.
    edit: Option<E>,
    /// Why the command after the last cannot be forwarded.
    error: Option<Error>,
}

impl<E> Piece<E> {
    /// Copies commands from between `start` and `end` to the user address `to`.
    fn copy(
        caller: &Caller<'_>,
        interceptor: &impl Interceptor<Edit = E>,
        (start, end): (u64, u64),
        to: u64,
        room: Room,
    ) -> Self {
        let mut piece = Self {
            size: 0,
            edit: None,
            error: None,
        };
        for command in walk(start, end) {
            piece.error = piece.append(caller, interceptor, command, to, room).err();
            if piece.error.is_some() || piece.edit.is_some() || piece.size >= PIECE_SIZE {
                break;
            }
        }
        piece
    }

    fn append(
        &mut self,
        caller: &Caller<'_>,
        interceptor: &impl Interceptor<Edit = E>,
        command: Result<Command, StreamError>,
        to: u64,
        room: Room,
    ) -> Result {
        let Command { word, payload, .. } = command.map_err(|error| match error {
            StreamError::Unreadable => EFAULT,
            StreamError::Truncated => EINVAL,
        })?;
        let kind = Written::of(word).ok_or(EINVAL)?;
        let mut bounce = user::Bounce::<MAX_PAYLOAD_SIZE>::new();
        let payload = bounce.fetch(payload, payload_size(word))?;
        let edit = interceptor.edit(caller, kind, payload, room);

        let to = to.wrapping_add(self.size as u64);
        let copied = user::put_u32(to, word)
            .and_then(|()| user::write(to.wrapping_add(WORD_SIZE as u64), payload));
        match edit {
            Some(edit) if copied.is_err() => interceptor.finish(caller, edit, false),
            edit => self.edit = edit,
        }
        copied?;
        self.size = self
            .size
            .saturating_add(WORD_SIZE.saturating_add(payload.len()));
        Ok(())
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

    let mut written = request.write_consumed;
    let mut remaining = request.write_size.saturating_sub(written);
    let (result, read) = loop {
        let start = request.write_buffer.wrapping_add(written);
        let bounds = (start, start.saturating_add(remaining));
        let piece = Piece::copy(caller, interceptor, bounds, copy.end(), room);
        let size = piece.size as u64;
        // A stream that runs off the end of the address space yields nothing more.
        let error = piece
            .error
            .or((size == 0 && remaining > 0).then_some(EFAULT));
        let is_last = size == remaining;

        let reading = if is_last {
            request
        } else {
            &WriteRead::default()
        };
        let result = caller.submit(copy, size, reading);
        let consumed = copy.write_consumed().map(|consumed| consumed.min(size));
        if let Some(edit) = piece.edit {
            interceptor.finish(caller, edit, consumed == Ok(size));
        }
        written = written.wrapping_add(consumed.unwrap_or(0));

        match (consumed, result, error) {
            (Err(error), ..) => break (Err(error), Ok(0)),
            _ if is_last => break (result, copy.read_consumed()),
            (_, Err(error), _) => break (Err(error), Ok(0)),
            // A transaction failed, and binder takes nothing more until the thread has read that.
            (Ok(consumed), ..) if consumed < size => remaining = 0,
            (.., Some(error)) => break (Err(error), Ok(0)),
            _ => remaining = remaining.saturating_sub(size),
        }
        if let Err(error) = task::checkpoint() {
            break (Err(error), Ok(0));
        }
    };

    place.set_write_consumed(written)?;
    place.set_read_consumed(read?)?;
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
