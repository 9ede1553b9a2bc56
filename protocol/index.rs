// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The list of Android 10 and earlier, which a client fetches one index at a time.
//!
//! A failed call ends the listing, so an entry cannot be hidden by failing its call. A container's
//! index has to be mapped onto the manager's by asking for entry after entry.
//!
//! The manager puts new names first and removes none, so a neighbour's registration moves every
//! entry up. A search therefore remembers the last entry that it counted, not only its index.

use super::{message::Message, parcel::Str16, refusal::Refusal};

/// A request for one entry of the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IndexRequest {
    pub index: u32,
    /// The priorities to list, from Android 9.
    pub mask: Option<u32>,
}

impl IndexRequest {
    pub fn parse(request: &Message<'_>) -> Result<Self, Refusal> {
        let mut arguments = request.other_arguments();
        Ok(Self {
            index: arguments.u32()?,
            mask: arguments.u32().ok(),
        })
    }
}

/// The search for the entry that a container knows under some index.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    wanted: u32,
    /// What to ask the manager next.
    next: IndexRequest,
    /// How many entries that the container sees have been passed.
    counted: u32,
    /// The fingerprint of the last of those.
    last: Option<u64>,
    /// The index at which that entry was, until `next` is known to lie beyond it.
    last_was_at: Option<u32>,
}

impl Search {
    /// Starts a search for the container's `request`.
    ///
    /// It goes on from the `previous` successful search if it can, so a listing takes linear time.
    pub fn new(request: IndexRequest, previous: Option<Self>) -> Self {
        match previous {
            Some(found) if found.next.mask == request.mask && found.counted <= request.index => {
                Self {
                    wanted: request.index,
                    last_was_at: Some(found.next.index),
                    ..found
                }
            }
            _ => Self {
                wanted: request.index,
                next: IndexRequest {
                    index: 0,
                    ..request
                },
                counted: 0,
                last: None,
                last_was_at: None,
            },
        }
    }

    /// What to ask the manager.
    pub fn request(&self) -> IndexRequest {
        self.next
    }

    /// Takes the manager's answer, and returns whether that is the entry wanted.
    ///
    /// `visible` is the registered name, or `None` if the container does not see the entry.
    pub fn accept(&mut self, visible: Option<Str16<'_>>) -> bool {
        let entry = visible.map(fingerprint);
        if entry.is_some() && entry == self.last {
            self.last_was_at = None;
        } else if entry.is_some() && self.last_was_at.is_none() {
            let found = self.counted == self.wanted;
            self.counted = self.counted.saturating_add(1);
            self.last = entry;
            if found {
                return true;
            }
        }
        self.next.index = self.next.index.saturating_add(1);
        false
    }

    /// Takes the end of the manager's list, and returns whether there is more to ask.
    ///
    /// There is if the last entry counted has not turned up, because its share has ended. Entries
    /// only move up, so going on from where it was may repeat some but misses none.
    pub fn accept_end(&mut self) -> bool {
        let Some(index) = self.last_was_at.take() else {
            return false;
        };
        self.next.index = index;
        true
    }
}

/// FNV-1a. A collision costs only the container itself, such as one line of its listing.
pub fn fingerprint(name: Str16<'_>) -> u64 {
    name.units().fold(0xcbf2_9ce4_8422_2325, |hash, unit| {
        (hash ^ u64::from(unit)).wrapping_mul(0x100_0000_01b3)
    })
}
