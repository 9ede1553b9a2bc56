// SPDX-License-Identifier: GPL-2.0

//! Memory that the module maps into the calling process.
//!
//! Such memory belongs to an address space and not to an open, since a descriptor survives `fork`
//! and `exec`. Each mapping is of a file of its own, which holds its [`Region`]. So the address
//! space is the only record: the region goes when the mapping does, and an address is never
//! trusted without a look at what is mapped there.

use core::mem::ManuallyDrop;

use kernel::{
    c_str,
    error::from_err_ptr,
    fs::file::flags,
    mm::virt::{self, VmaNew, VmaRef},
    page::Page,
    prelude::*,
    sync::Arc,
    types::ForeignOwnable,
};

use super::{
    bindings, compat, file,
    region::{Kind, Region},
};

const SCRATCH_NAME: &CStr = c_str!("conbinder-scratch");
const SEALED_NAME: &CStr = c_str!("conbinder-sealed");

/// A region, and where the current process had it mapped a moment ago.
pub(super) struct Mapped {
    pub(super) region: Arc<Region>,
    pub(super) start: usize,
}

impl Mapped {
    /// Maps `region` into the current process. The caller must not hold `mmap_lock`.
    pub(super) fn create(region: Arc<Region>) -> Result<Self> {
        use bindings::{
            CONBINDER_MAP_NORESERVE as NORESERVE, CONBINDER_MAP_PRIVATE as PRIVATE,
            CONBINDER_MAP_SHARED as SHARED, CONBINDER_PROT_READ as READ,
            CONBINDER_PROT_WRITE as WRITE,
        };
        let (name, mode, protection, sharing) = match region.kind() {
            Kind::Writable => (SCRATCH_NAME, flags::O_RDWR, READ | WRITE, PRIVATE),
            // Shared, because a debugger can write to a private mapping that is read-only.
            Kind::Sealed => (SEALED_NAME, flags::O_RDONLY, READ, SHARED),
        };
        // SAFETY: The operations are those of a file with a region.
        let file = unsafe { file::anonymous(name, &FILE.0, region.clone(), mode) }?;
        let (protection, sharing) = (protection as c_ulong, (sharing | NORESERVE) as c_ulong);
        let size = region.size();
        // SAFETY: The file is valid. The kernel chooses the address, so nothing is replaced.
        let start = unsafe { bindings::vm_mmap(file.as_ptr(), 0, size, protection, sharing, 0) };
        from_err_ptr(start as *mut u8)?;
        Ok(Self { region, start })
    }

    /// The region that the current process has at `address`, if any.
    pub(super) fn at(address: usize) -> Option<Self> {
        let task = current!();
        compat::with_vma(task.mm()?, address, Self::of)
    }

    /// Looks through all mappings of the current process for a region of `kind` and `size`.
    pub(super) fn search(kind: Kind, size: usize) -> Option<Self> {
        let task = current!();
        let mm = task.mm()?;
        let _locked = mm.mmap_read_lock();
        let mut address = 0;
        loop {
            // SAFETY: We hold `mmap_lock`, which also keeps the result valid.
            let vma =
                unsafe { VmaRef::from_raw(bindings::find_vma(mm.as_raw(), address).as_ref()?) };
            if let Some(mapped) = Self::of(vma).filter(|mapped| mapped.is(kind, size)) {
                return Some(mapped);
            }
            address = vma.end();
        }
    }

    pub(super) fn is(&self, kind: Kind, size: usize) -> bool {
        self.region.kind() == kind && self.region.size() == size
    }

    /// The user address that lies `distance` bytes before the mapping's end.
    pub(super) fn before_end(&self, distance: usize) -> u64 {
        let end = self.start.wrapping_add(self.region.size());
        end.wrapping_sub(distance) as u64
    }

    /// The region of `vma`, unless the process has cut or protected it.
    fn of(vma: &VmaRef) -> Option<Self> {
        // SAFETY: The mapping is locked, and holds its file.
        let region = unsafe { region_of((*vma.as_ptr()).vm_file) }?;
        let usable = vma.end().checked_sub(vma.start()) == Some(region.size())
            && vma.flags() & virt::flags::READ != 0
            && (region.kind() == Kind::Sealed || vma.flags() & virt::flags::WRITE != 0);
        usable.then(|| Self {
            region: Arc::clone(&region),
            start: vma.start(),
        })
    }

    /// Removes the region that the current process has at `address`, if that `is_unwanted`.
    ///
    /// A module cannot look and unmap under one lock. In between, another thread could put memory
    /// of its own there. So the mapping stays unless this task is alone in its address space.
    pub(super) fn unmap_if(address: usize, is_unwanted: impl FnOnce(&Self) -> bool) {
        // SAFETY: It only looks at the current task.
        if !unsafe { bindings::conbinder_is_alone_in_mm() } {
            return;
        }
        if let Some(mapped) = Self::at(address).filter(is_unwanted) {
            // SAFETY: It changes only the current process's user memory. If it fails, the mapping
            // lasts as long as the process.
            unsafe { bindings::vm_munmap(mapped.start, mapped.region.size()) };
        }
    }
}

/// The region of `file`, if it is one of ours.
///
/// # Safety
///
/// `file` must be null, or stay open while the result is used.
unsafe fn region_of(file: *mut bindings::file) -> Option<ManuallyDrop<Arc<Region>>> {
    // SAFETY: The file is open. One with our operations owns a count of the `Arc` in its private
    // data, and `ManuallyDrop` leaves that count with it.
    unsafe {
        (!file.is_null() && core::ptr::eq((*file).f_op, &FILE.0))
            .then(|| ManuallyDrop::new(Arc::from_foreign((*file).private_data)))
    }
}

struct Operations<T>(T);

// SAFETY: The tables are never written.
unsafe impl<T> Sync for Operations<T> {}

static FILE: Operations<bindings::file_operations> = Operations(bindings::file_operations {
    owner: super::THIS_MODULE,
    mmap: Some(mmap),
    release: Some(release),
    ..pin_init::zeroed()
});

static AREA: Operations<bindings::vm_operations_struct> =
    Operations(bindings::vm_operations_struct {
        fault: Some(fault),
        ..pin_init::zeroed()
    });

/// # Safety
///
/// Only the VFS may call this.
unsafe extern "C" fn release(_: *mut bindings::inode, file: *mut bindings::file) -> c_int {
    // SAFETY: The file is valid during the call, and its count of the region is not used again.
    drop(unsafe { region_of(file) }.map(ManuallyDrop::into_inner));
    0
}

/// # Safety
///
/// Only the VFS may call this.
unsafe extern "C" fn mmap(file: *mut bindings::file, raw: *mut bindings::vm_area_struct) -> c_int {
    // SAFETY: The file is open during the call, and the mapping is being set up.
    let (region, vma) = unsafe { (region_of(file), VmaNew::from_raw(raw)) };
    vma.set_dontcopy();
    vma.set_dontexpand();
    vma.set_dontdump();
    // SAFETY: The mapping is being set up, so its flags and operations are ours to set.
    unsafe {
        if region.is_some_and(|region| region.kind() == Kind::Sealed) {
            bindings::conbinder_vma_seal(raw);
        }
        (*raw).vm_ops = &AREA.0;
    }
    0
}

/// # Safety
///
/// Only the page fault handler may call this.
unsafe extern "C" fn fault(fault: *mut bindings::vm_fault) -> bindings::vm_fault_t {
    // SAFETY: The mapping is locked during a fault, and holds its file.
    let region = unsafe { region_of((*(*fault).__bindgen_anon_1.vma).vm_file) };
    let page = match region.as_ref().and_then(|region| region.sealed_page()) {
        Some(page) => {
            // SAFETY: The region holds a count of the page.
            unsafe { bindings::conbinder_get_page(page.as_ptr()) };
            page.as_ptr()
        }
        // A write to the private mapping copies this into ordinary anonymous memory.
        None => match Page::alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO) {
            Ok(page) => ManuallyDrop::new(page).as_ptr(),
            Err(_) => return bindings::vm_fault_reason_VM_FAULT_OOM,
        },
    };
    // SAFETY: The fault is ours to answer, and takes over our count of the page.
    unsafe { (*fault).page = page };
    0
}
