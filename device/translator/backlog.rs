// SPDX-License-Identifier: GPL-2.0

//! Returns that a thread has yet to read, as binder would have written them.

use kernel::prelude::*;

use crate::protocol::command::{
    is_failure, payload_size, Transaction, MAX_COMMAND_SIZE, WORD_SIZE,
};

/// The most that one read moves into a backlog, or out of it.
pub(super) const READ_SIZE: usize = 256;

/// A thread with more than this must read before conbinder makes another call for it.
const FULL_SIZE: usize = 4096;

/// The words and payloads of the whole commands in `stream`.
pub(super) fn commands(mut stream: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    core::iter::from_fn(move || {
        let (word, rest) = stream.split_first_chunk()?;
        let word = u32::from_ne_bytes(*word);
        let payload;
        (payload, stream) = rest.split_at_checked(payload_size(word))?;
        Some((word, payload))
    })
}

/// # Invariants
///
/// It holds whole commands.
#[derive(Default)]
pub(super) struct Backlog(KVVec<u8>);

impl Backlog {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Makes room for one read, and one more command.
    pub(super) fn reserve(&mut self) -> Result {
        Ok(self
            .0
            .reserve(READ_SIZE + MAX_COMMAND_SIZE, GFP_KERNEL_ACCOUNT)?)
    }

    pub(super) fn push(&mut self, word: u32, payload: &[u8]) -> Result {
        // INVARIANT: Once there is room for both parts, neither can fail.
        self.0
            .reserve(WORD_SIZE.saturating_add(payload.len()), GFP_KERNEL_ACCOUNT)?;
        self.0
            .extend_from_slice(&word.to_ne_bytes(), GFP_KERNEL_ACCOUNT)?;
        Ok(self.0.extend_from_slice(payload, GFP_KERNEL_ACCOUNT)?)
    }

    /// Whether the thread must read before it calls again, as binder demands after a failure.
    pub(super) fn holds_up_writes(&self) -> bool {
        self.0.len() > FULL_SIZE || commands(&self.0).any(|(word, _)| is_failure(word))
    }

    /// Copies the first commands into `room`. As binder does, it stops after a call or a reply.
    pub(super) fn peek<'a>(&self, room: &'a mut [u8]) -> &'a [u8] {
        let mut size = 0_usize;
        for (_, payload) in commands(self.0.get(..room.len()).unwrap_or(&self.0)) {
            size = size.saturating_add(WORD_SIZE).saturating_add(payload.len());
            if payload.len() >= Transaction::SIZE {
                break;
            }
        }
        let (Some(to), Some(from)) = (room.get_mut(..size), self.0.get(..size)) else {
            return &[];
        };
        to.copy_from_slice(from);
        to
    }

    /// Removes the whole commands that fill the `size` bytes from `start`.
    pub(super) fn remove(&mut self, start: usize, size: usize) {
        if let Some(rest) = self.0.get_mut(start..).filter(|rest| rest.len() >= size) {
            rest.copy_within(size.., 0);
            self.0.truncate(self.0.len().saturating_sub(size));
        }
    }

    /// Removes the last command whose word `is_wanted`, and returns that word.
    pub(super) fn remove_last(&mut self, is_wanted: impl Fn(u32) -> bool) -> Option<u32> {
        let (mut start, mut last) = (0_usize, None);
        for (word, payload) in commands(&self.0) {
            let size = WORD_SIZE.saturating_add(payload.len());
            if is_wanted(word) {
                last = Some((word, start, size));
            }
            start = start.saturating_add(size);
        }
        let (word, start, size) = last?;
        self.remove(start, size);
        Some(word)
    }
}
