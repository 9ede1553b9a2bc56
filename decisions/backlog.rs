// SPDX-License-Identifier: GPL-2.0

//! Returns that conbinder has read in a thread's place, and that the thread has yet to read.

use crate::protocol::{
    is_failure, payload_size, Refusal, Transaction, MAX_COMMAND_SIZE, WORD_SIZE,
};
use crate::sys::budget::Vec;

/// The most that one read moves into a backlog.
pub const READ_SIZE: usize = 256;
/// The most that a backlog holds, which also bounds the work of each method.
pub const MAX_SIZE: usize = 16 * 1024;
/// Enough for one read, and for the returns that conbinder adds after it.
const HEADROOM: usize = READ_SIZE + 2 * MAX_COMMAND_SIZE;

/// The words and payloads of the whole returns in `stream`.
pub fn returns(mut stream: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    core::iter::from_fn(move || {
        let (word, rest) = stream.split_first_chunk()?;
        let word = u32::from_ne_bytes(*word);
        let payload;
        (payload, stream) = rest.split_at_checked(payload_size(word))?;
        Some((word, payload))
    })
}

/// Whole returns, as binder would have written them.
#[derive(Default)]
pub struct Backlog(Vec<u8>);

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether another read might not fit.
    pub fn is_full(&self) -> bool {
        self.0.len() > MAX_SIZE - HEADROOM
    }

    /// Whether the thread must read before it calls again, as binder demands after a failure.
    pub fn blocks_calls(&self) -> bool {
        self.is_full() || returns(&self.0).any(|(word, _)| is_failure(word))
    }

    /// Allocates for a read beforehand, since what has been read cannot be given back to binder.
    pub fn reserve(&mut self) -> Result<(), Refusal> {
        self.0.reserve(HEADROOM)
    }

    pub fn push(&mut self, word: u32, payload: &[u8]) -> Result<(), Refusal> {
        let size = WORD_SIZE.saturating_add(payload.len());
        if self.0.len().saturating_add(size) > MAX_SIZE {
            return Err(Refusal::NoMemory);
        }
        self.0.reserve(size)?;
        self.0.extend(&word.to_ne_bytes())?;
        self.0.extend(payload)
    }

    /// The first returns that fit in `size` bytes. As binder does, it stops after a call or a reply.
    pub fn front(&self, size: usize) -> &[u8] {
        let mut end = 0_usize;
        for (_, payload) in returns(self.0.get(..size).unwrap_or(&self.0)) {
            end = end.saturating_add(WORD_SIZE).saturating_add(payload.len());
            if payload.len() >= Transaction::SIZE {
                break;
            }
        }
        self.0.get(..end).unwrap_or_default()
    }

    /// Removes the whole returns that fill the `size` bytes from `start`.
    pub fn remove(&mut self, start: usize, size: usize) {
        if let Some(rest) = self.0.get_mut(start..).filter(|rest| rest.len() >= size) {
            rest.copy_within(size.., 0);
            self.0.truncate(self.0.len().saturating_sub(size));
        }
    }

    /// Where the last return without a payload starts whose word `is_wanted`, and that word.
    pub fn find_last(&self, is_wanted: impl Fn(u32) -> bool) -> Option<(usize, u32)> {
        let (mut start, mut last) = (0_usize, None);
        for (word, payload) in returns(&self.0) {
            if payload.is_empty() && is_wanted(word) {
                last = Some((start, word));
            }
            start = (start.saturating_add(WORD_SIZE)).saturating_add(payload.len());
        }
        last
    }

    /// Removes that return, and gives its word.
    pub fn remove_last(&mut self, is_wanted: impl Fn(u32) -> bool) -> Option<u32> {
        let (start, word) = self.find_last(is_wanted)?;
        self.remove(start, WORD_SIZE);
        Some(word)
    }
}
