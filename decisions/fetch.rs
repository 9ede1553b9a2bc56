// SPDX-License-Identifier: GPL-2.0

//! How a client comes by a handle to its container's own service manager, to stand for handle 0.

use super::hidden::Received;
use crate::protocol::{br, own_manager, Dialect};

/// What has come of asking the host's manager for the container's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fetched {
    /// The handle leads to the manager of this generation.
    Found { handle: u32, generation: usize },
    /// It is not registered, or its predecessor still is.
    Missing,
    /// The question has failed with this word.
    Failed(u32),
}

impl Fetched {
    /// Reads the answer to a fetch that began while `generation` was registered, if any was.
    pub fn new(host: &Dialect, generation: Option<usize>, received: Received<'_>) -> Self {
        match received {
            Received::Parcel { data, offsets } => {
                let found = own_manager::fetched_handle(host, data, offsets).zip(generation);
                found.map_or(Self::Missing, |(handle, generation)| Self::Found {
                    handle,
                    generation,
                })
            }
            Received::Status => Self::Missing,
            Received::Failure(word) => Self::Failed(word),
        }
    }
}

/// A step of a fetch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Ask the host's manager. This is done even if nobody has claimed the container, because it
    /// moves the thread's earlier returns into its backlog, where a failure can follow them.
    Ask,
    /// Wait for the claimant to register, and then ask once more.
    AwaitClaimant,
    /// Send the client's command on.
    Proceed,
    /// Fail the client's call with this word.
    Fail(u32),
}

#[derive(Default)]
pub struct Fetch {
    has_waited: bool,
}

impl Fetch {
    pub fn after_answer(&self, fetched: Fetched) -> Step {
        match fetched {
            Fetched::Found { .. } => Step::Proceed,
            Fetched::Missing if self.has_waited => Step::Fail(br::DEAD_REPLY),
            Fetched::Missing => Step::AwaitClaimant,
            Fetched::Failed(word) => Step::Fail(word),
        }
    }

    pub fn after_wait(&mut self, claimant_has_tried: bool) -> Step {
        self.has_waited = true;
        if claimant_has_tried {
            return Step::Ask;
        }
        Step::Fail(br::DEAD_REPLY)
    }
}
