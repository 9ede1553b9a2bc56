// SPDX-License-Identifier: GPL-2.0

//! Looking at what has just been put into the caller's read buffer.

use kernel::prelude::*;

use super::{
    connection::Bwr,
    stream::{walk, MAX_UNPAUSED_SIZE},
};
use crate::protocol::{br, is_call, Command, Transaction, WORD_SIZE};
use crate::sys::{task, user};

/// Visits each return after the first `earlier` bytes, for as long as `min_size` bytes are left.
#[inline(always)]
pub(super) fn for_each(
    bwr: Bwr,
    earlier: u64,
    min_size: usize,
    mut visit: impl FnMut(Command) -> Result,
) -> Result {
    // An error takes the read back, because the caller must not act on what nobody has looked at.
    let withdraw = |error| bwr.set_read_consumed(earlier).err().unwrap_or(error);
    let done = bwr.fetch().map_err(withdraw)?;
    let size = (done.read_consumed.min(done.read_size)).saturating_sub(earlier);
    let mut returns = walk(done.read_buffer.wrapping_add(earlier), size);
    while returns.remaining() >= min_size as u64 {
        let Some(Ok(command)) = returns.next() else {
            return Err(withdraw(EFAULT));
        };
        visit(command).map_err(withdraw)?;
        if size > MAX_UNPAUSED_SIZE {
            task::checkpoint().map_err(withdraw)?;
        }
    }
    Ok(())
}

/// As [`for_each`], for the user address of each incoming call's [`Transaction`].
#[inline(always)]
pub(super) fn for_each_call(
    bwr: Bwr,
    earlier: u64,
    mut visit: impl FnMut(u64) -> Result,
) -> Result {
    for_each(
        bwr,
        earlier,
        WORD_SIZE + Transaction::SIZE,
        #[inline(always)]
        |command| {
            if !is_call(command.word) {
                return Ok(());
            }
            visit(command.payload)
        },
    )
}

/// Overwrites `command` with `word`, then `BR_NOOP`s.
pub(super) fn overwrite(command: Command, word: u32) -> Result {
    user::put_u32(command.start, word)?;
    (command.payload..command.end)
        .step_by(WORD_SIZE)
        .try_for_each(|address| user::put_u32(address, br::NOOP))
}
