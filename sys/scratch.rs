// SPDX-License-Identifier: GPL-2.0

//! Scratch memory in the caller's address space.
//!
//! Binder fetches everything from user memory, and the caller's own buffers may be read-only or
//! reused. Whatever conbinder rewrites therefore goes into a [`Slot`] of one mapping that all
//! threads of the process share. The process can change or remove a writable mapping at any time,
//! so the kernel reaches it only through user copies and trusts nothing that it reads back.

use kernel::{page::PAGE_SIZE, prelude::*, sync::Arc};

pub(crate) use super::region::Kind;
use super::{hint::Hint, mapping::Mapped, region::Region};

/// Whether this kernel can keep a process from replacing a [`Kind::Sealed`] mapping.
pub(crate) const CAN_SEAL: bool = cfg!(CONFIG_64BIT);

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
        self.region.has_reserve(self.end)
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
        self.region.give_back(self.end);
    }
}
