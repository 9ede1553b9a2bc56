// SPDX-License-Identifier: GPL-2.0

//! Scratch memory in the caller's address space.
//!
//! Binder fetches everything from user memory, and the caller's own buffers may be read-only or
//! reused. Whatever conbinder rewrites therefore goes into a [`Slot`] of a mapping that all threads
//! of the process share. The process can change or remove a writable mapping at any time, so the
//! kernel reaches it only through user copies and trusts nothing that it reads back.

use kernel::{
    page::PAGE_SIZE,
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};

use super::{
    mapping::Mapped,
    read_once::ReadOnce,
    region::{Kind, Region, MAX_REGIONS},
};

/// Whether this kernel can keep a process from replacing a sealed mapping.
pub(crate) const CAN_SEAL: bool = cfg!(CONFIG_64BIT);

/// How much of each writable region is kept for [`Scratch::brief_slot`].
const RESERVE: usize = 2048;

/// One open's way to the scratch memory of whichever process is calling.
#[pin_data(PinnedDrop)]
pub(crate) struct Scratch {
    /// Where the last caller had its writable mapping of each size, or 0.
    writable: [ReadOnce; MAX_REGIONS],
    /// The same for its one sealed mapping.
    sealed: [ReadOnce; 1],
    /// Keeps threads that miss a mapping at the same time from making one each.
    #[pin]
    mapping: Mutex<()>,
}

impl Scratch {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            writable: [const { ReadOnce::new() }; MAX_REGIONS],
            sealed: [ReadOnce::new()],
            mapping <- new_mutex!((), "Scratch::mapping"),
        })
    }

    /// Reserves `size` bytes, aligned to 8, in the current process. Only an ioctl may call this.
    ///
    /// Whichever limit stands in the way, the error is `ENOMEM`.
    pub(crate) fn slot(&self, size: usize) -> Result<Slot> {
        self.take(Kind::Writable, size, RESERVE)
    }

    /// As [`Self::slot`], for a few bytes that are given back without waiting for anybody.
    ///
    /// Other slots leave memory for these, so that work which has begun can be finished.
    pub(crate) fn brief_slot(&self, size: usize) -> Result<Slot> {
        self.take(Kind::Writable, size, 0)
    }

    /// As [`Self::slot`], in memory that only [`Slot::fill_sealed`] can write.
    pub(crate) fn sealed_slot(&self, size: usize) -> Result<Slot> {
        self.take(Kind::Sealed, size, 0)
    }

    /// Each region of `kind` that a process may have: where it was last seen, and its size.
    fn regions(&self, kind: Kind) -> impl Iterator<Item = (&ReadOnce, usize)> {
        let hints = match kind {
            Kind::Writable => &self.writable[..],
            Kind::Sealed => &self.sealed[..],
        };
        hints.iter().zip(kind.sizes())
    }

    /// Takes a slot from the smallest region in which it fits, mapping that if need be.
    fn take(&self, kind: Kind, size: usize, reserve: usize) -> Result<Slot> {
        let size = size.max(1).checked_next_multiple_of(8).ok_or(ENOMEM)?;
        for (hint, region_size) in self.regions(kind) {
            if size.saturating_add(reserve) > region_size {
                continue;
            }
            let Some(mapped) = self.mapped(hint, kind, region_size) else {
                continue;
            };
            if let Some(end) = mapped.region.take(size, reserve)? {
                return Ok(Slot {
                    address: mapped.before_end(end),
                    region: mapped.region,
                    size,
                    end,
                });
            }
        }
        Err(ENOMEM)
    }

    /// The current process's region of `kind` and `size`, unless it has none and can map none.
    fn mapped(&self, hint: &ReadOnce, kind: Kind, size: usize) -> Option<Mapped> {
        let hinted = Mapped::at(hint.get()).filter(|mapped| mapped.is(kind, size));
        hinted.or_else(|| self.find_or_map(hint, kind, size))
    }

    fn find_or_map(&self, hint: &ReadOnce, kind: Kind, size: usize) -> Option<Mapped> {
        let _locked = self.mapping.lock();
        let mapped = match Mapped::search(kind, size) {
            Some(mapped) => mapped,
            None => Region::new(kind, size).and_then(Mapped::create).ok()?,
        };
        hint.set(mapped.start);
        Some(mapped)
    }
}

#[pinned_drop]
impl PinnedDrop for Scratch {
    /// A mapping keeps the module loaded, so a process that closes its device sheds the idle ones.
    fn drop(self: Pin<&mut Self>) {
        let regions = self.regions(Kind::Writable);
        for (hint, size) in regions.filter(|(hint, _)| hint.get() != 0) {
            Mapped::unmap_if(hint.get(), |mapped| {
                mapped.is(Kind::Writable, size) && mapped.region.is_idle()
            });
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
    pub(crate) fn address(&self) -> u64 {
        self.address
    }

    /// Whether the current process has it at that address. An earlier ioctl's slot may be gone.
    pub(crate) fn is_mapped(&self) -> bool {
        Mapped::at(self.address as usize).is_some_and(|mapped| {
            Arc::ptr_eq(&mapped.region, &self.region) && mapped.before_end(self.end) == self.address
        })
    }

    /// Fills a [`Scratch::sealed_slot`], which a user copy cannot.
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
        self.region.give_back(self.end);
    }
}
