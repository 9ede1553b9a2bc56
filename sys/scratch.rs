// SPDX-License-Identifier: GPL-2.0

//! Scratch memory in the caller's address space.
//!
//! Binder fetches everything from user memory, and the caller's own buffers may be read-only or
//! reused. Whatever conbinder rewrites therefore goes into a [`Slot`] of one mapping that all
//! threads of the process share. The process can change or remove a writable mapping at any time,
//! so the kernel reaches it only through user copies and trusts nothing that it reads back.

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

use super::{hint::Hint, mapping::Mapped};

/// Whether this kernel can keep a process from replacing a [`Kind::Sealed`] mapping.
pub(crate) const CAN_SEAL: bool = cfg!(CONFIG_64BIT);

/// The most slots that one process holds at a time.
const MAX_SLOTS: usize = 8192;

/// The slots and the bytes that are left to passing uses. See [`Slot::may_last`].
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
    fn new(kind: Kind) -> Result<Arc<Self>> {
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
    fn take(&self, size: usize) -> Result<Option<usize>> {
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

    fn retire_if_idle(&self) -> bool {
        let taken = self.taken.lock();
        taken.is_empty() && !self.retired.xchg(true, Relaxed)
    }
}

/// One open's way to the scratch memory of whichever process is calling.
pub(crate) struct Scratch {
    kind: Kind,
    /// Where the last caller had its mapping, or 0.
    hint: Hint,
}

impl Scratch {
    pub(crate) fn new(kind: Kind) -> Self {
        let hint = Hint::new();
        Self { kind, hint }
    }

    /// Reserves `size` bytes, aligned to 8, in the current process. Only an ioctl may call this.
    pub(crate) fn slot(&self, size: usize) -> Result<Slot> {
        let size = size.max(1).checked_next_multiple_of(8).ok_or(ENOMEM)?;
        loop {
            let Mapped { region, start } = match Mapped::at(self.hint.get(), self.kind) {
                Some(mapped) => mapped,
                None => self.find_or_map()?,
            };
            // If another open has just retired the region, the next round passes over it.
            if let Some(end) = region.take(size)? {
                let address = start.wrapping_add(self.kind.size()).wrapping_sub(end) as u64;
                return Ok(Slot {
                    region,
                    address,
                    size,
                    end,
                });
            }
        }
    }

    #[cold]
    fn find_or_map(&self) -> Result<Mapped> {
        let mapped = match Mapped::search(self.kind) {
            Some(mapped) => mapped,
            None => Mapped::create(Region::new(self.kind)?)?,
        };
        self.hint.set(mapped.start);
        Ok(mapped)
    }
}

impl Drop for Scratch {
    /// A mapping keeps the module loaded, so a process that closes its device sheds an idle one.
    fn drop(&mut self) {
        let hint = self.hint.get();
        if self.kind == Kind::Writable && hint != 0 {
            let mapped = Mapped::at(hint, self.kind);
            if let Some(idle) = mapped.filter(|mapped| mapped.region.retire_if_idle()) {
                // If it fails, the mapping lasts as long as the process.
                let _ = idle.unmap();
            }
        }
    }
}

/// Some bytes of scratch memory.
///
/// # Invariants
///
/// No other slot overlaps the `size` bytes that start `end` bytes before the region's end.
pub(crate) struct Slot {
    region: Arc<Region>,
    address: u64,
    size: usize,
    end: usize,
}

impl Slot {
    /// Its user address, which means something only in the process that reserved it.
    #[inline]
    pub(crate) fn address(&self) -> u64 {
        self.address
    }

    /// Whether the slot may outlast this ioctl.
    ///
    /// The command that gives a lasting slot back needs one itself, so they must not take all.
    pub(crate) fn may_last(&self) -> bool {
        self.end.saturating_add(RESERVED_SIZE) <= self.region.kind().size()
            && self.region.taken.lock().len() <= MAX_SLOTS - RESERVED_SLOTS
    }

    /// Fills a slot of [`Kind::Sealed`], which a user copy cannot.
    pub(crate) fn fill_sealed(&mut self, bytes: &[u8]) -> Result {
        let page = self.region.sealed_page().ok_or(EINVAL)?;
        let offset = PAGE_SIZE.checked_sub(self.end).ok_or(EINVAL)?;
        if bytes.len() > self.size {
            return Err(EINVAL);
        }
        // SAFETY: `bytes` is valid for reading. By the type invariant nothing else in the kernel
        // writes this part of the page.
        unsafe { page.write_raw(bytes.as_ptr(), offset, bytes.len()) }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut taken = self.region.taken.lock();
        if let Ok(index) = taken.binary_search_by_key(&self.end, |range| range.end) {
            let _ = taken.remove(index);
        }
    }
}
