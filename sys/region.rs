// SPDX-License-Identifier: GPL-2.0

//! Which parts of a scratch mapping are in use.

use core::ops::Range;

use kernel::{
    page::{Page, PAGE_SIZE},
    prelude::*,
    sizes::{SZ_128K, SZ_4M},
    sync::{
        atomic::{Atomic, Relaxed},
        new_mutex, Arc, Mutex,
    },
};

/// The most slots that one process holds at a time.
const MAX_SLOTS: usize = 8192;

/// The slots and the bytes that are kept for uses that end with their ioctl.
const RESERVED_SLOTS: usize = 1024;
const RESERVED_SIZE: usize = SZ_128K;

/// What the process may do with the memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Anything. Pages appear as they are touched, and are the process's own.
    Writable,
    /// Read it. It stays until the process exits or executes another program.
    Sealed,
}

impl Kind {
    pub(super) fn size(self) -> usize {
        match self {
            // Edited copies are no larger than their originals, and binder maps at most this.
            Self::Writable => SZ_4M,
            Self::Sealed => PAGE_SIZE,
        }
    }
}

/// The state of one mapping.
#[pin_data]
pub(super) struct Region {
    sealed_page: Option<Page>,
    /// The mapping is about to be removed. It is set under the lock, when nothing is taken.
    retired: Atomic<bool>,
    /// The slots, sorted, as distances from the mapping's end. Filling it from there lets the
    /// first slots share a page table with the mapping above.
    #[pin]
    taken: Mutex<KVVec<Range<usize>>>,
}

impl Region {
    pub(super) fn new(kind: Kind) -> Result<Arc<Self>> {
        let sealed_page = match kind {
            Kind::Writable => None,
            Kind::Sealed => Some(Page::alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO)?),
        };
        let region = pin_init!(Self {
            sealed_page,
            retired: Atomic::new(false),
            taken <- new_mutex!(KVVec::new(), "Region::taken"),
        });
        Arc::pin_init(region, GFP_KERNEL_ACCOUNT)
    }

    #[inline]
    pub(super) fn kind(&self) -> Kind {
        match self.sealed_page {
            Some(_) => Kind::Sealed,
            None => Kind::Writable,
        }
    }

    pub(super) fn sealed_page(&self) -> Option<&Page> {
        self.sealed_page.as_ref()
    }

    #[inline]
    pub(super) fn is_retired(&self) -> bool {
        self.retired.load(Relaxed)
    }

    /// Takes the first gap of `size` bytes and returns its far end, or `None` if retired.
    pub(super) fn take(&self, size: usize) -> Result<Option<usize>> {
        let mut taken = self.taken.lock();
        if self.is_retired() {
            return Ok(None);
        }
        let (mut index, mut start) = (0_usize, 0_usize);
        for next in taken.iter() {
            if start.saturating_add(size) <= next.start {
                break;
            }
            (index, start) = (index.saturating_add(1), next.end);
        }
        let end = start.saturating_add(size);
        if end > self.kind().size() || taken.len() >= MAX_SLOTS {
            return Err(ENOMEM);
        }
        taken.reserve(1, GFP_KERNEL_ACCOUNT)?;
        taken.insert_within_capacity(index, start..end)?;
        Ok(Some(end))
    }

    /// Gives back the slot whose far end is `end`.
    #[inline]
    pub(super) fn give_back(&self, end: usize) {
        let mut taken = self.taken.lock();
        if let Ok(index) = taken.binary_search_by_key(&end, |range| range.end) {
            let _ = taken.remove(index);
        }
    }

    /// Whether the reserve is still free, given the slot whose far end is `end`.
    pub(super) fn has_reserve(&self, end: usize) -> bool {
        end.saturating_add(RESERVED_SIZE) <= self.kind().size()
            && self.taken.lock().len() <= MAX_SLOTS - RESERVED_SLOTS
    }

    pub(super) fn retire_if_idle(&self) -> bool {
        let taken = self.taken.lock();
        taken.is_empty() && !self.retired.xchg(true, Relaxed)
    }
}
