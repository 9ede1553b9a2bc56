// SPDX-License-Identifier: GPL-2.0

//! Which parts of a scratch mapping are in use.

use core::ops::Range;

use kernel::{
    page::{Page, PAGE_SIZE},
    prelude::*,
    sizes::{SZ_32K, SZ_4M},
    sync::{new_mutex, Arc, Mutex},
};

/// The most slots in one region.
const MAX_SLOTS: usize = 8192;

/// The size of a process's first writable region, which is all that most ever need.
const FIRST_SIZE: usize = if PAGE_SIZE > SZ_32K {
    PAGE_SIZE
} else {
    SZ_32K
};
/// Edited copies are no larger than their originals, and binder maps at most this.
const LAST_SIZE: usize = SZ_4M;
/// The most regions of one kind that a process has.
pub(super) const MAX_REGIONS: usize = (LAST_SIZE / FIRST_SIZE).ilog2() as usize + 1;

/// What the process may do with the memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Anything. Pages appear as they are touched, and are the process's own.
    Writable,
    /// Read it. It stays until the process exits or executes another program.
    Sealed,
}

impl Kind {
    /// The sizes of a process's regions. Each is twice the one before, so that what is mapped stays
    /// in proportion to what is needed: all of it counts towards the process's resource limits.
    pub(super) fn sizes(self) -> impl Iterator<Item = usize> {
        let (first, count) = match self {
            Self::Writable => (FIRST_SIZE, MAX_REGIONS),
            Self::Sealed => (PAGE_SIZE, 1),
        };
        (0..count).map(move |step| first << step)
    }
}

/// The state of one mapping.
#[pin_data]
pub(super) struct Region {
    size: usize,
    sealed_page: Option<Page>,
    /// The slots, sorted, as distances from the mapping's end. Filling it from there lets the
    /// first slots share a page table with the mapping above.
    #[pin]
    taken: Mutex<KVVec<Range<usize>>>,
}

impl Region {
    pub(super) fn new(kind: Kind, size: usize) -> Result<Arc<Self>> {
        let sealed_page = match kind {
            Kind::Writable => None,
            Kind::Sealed => Some(Page::alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO)?),
        };
        let region = pin_init!(Self {
            size,
            sealed_page,
            taken <- new_mutex!(KVVec::new(), "Region::taken"),
        });
        Arc::pin_init(region, GFP_KERNEL_ACCOUNT)
    }

    pub(super) fn kind(&self) -> Kind {
        match self.sealed_page {
            Some(_) => Kind::Sealed,
            None => Kind::Writable,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn sealed_page(&self) -> Option<&Page> {
        self.sealed_page.as_ref()
    }

    /// Takes the first gap of `size` bytes that is not among the last `reserve`, if there is one,
    /// and gives how far its far end is from the mapping's end.
    pub(super) fn take(&self, size: usize, reserve: usize) -> Result<Option<usize>> {
        let mut taken = self.taken.lock();
        let (mut index, mut start) = (0_usize, 0_usize);
        for next in taken.iter() {
            if start.saturating_add(size) <= next.start {
                break;
            }
            (index, start) = (index.saturating_add(1), next.end);
        }
        let end = start.saturating_add(size);
        if end.saturating_add(reserve) > self.size || taken.len() >= MAX_SLOTS {
            return Ok(None);
        }
        taken.reserve(1, GFP_KERNEL_ACCOUNT)?;
        taken.insert_within_capacity(index, start..end)?;
        Ok(Some(end))
    }

    /// Gives back the slot whose far end is `end`.
    pub(super) fn give_back(&self, end: usize) {
        let mut taken = self.taken.lock();
        if let Ok(index) = taken.binary_search_by_key(&end, |range| range.end) {
            let _ = taken.remove(index);
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.taken.lock().is_empty()
    }
}
