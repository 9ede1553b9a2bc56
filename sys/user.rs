// SPDX-License-Identifier: GPL-2.0

//! Access to user memory by binder's 64-bit addresses. Small sizes go through `uaccess.c`.

use core::mem::MaybeUninit;

use kernel::{prelude::*, uaccess::UserSlice};

use super::bindings;

/// Up to this size a loop over words is cheaper than a real copy.
const SMALL: usize = 512;

const SIX_WORDS: usize = bindings::CONBINDER_SIX_WORDS as usize;

/// Cuts `address` to the size of a pointer, as binder does.
fn pointer(address: u64) -> UserPtr {
    UserPtr::from_addr(address as usize)
}

fn check(status: c_int) -> Result {
    match status {
        0 => Ok(()),
        _ => Err(EFAULT),
    }
}

pub(crate) fn get_u32(address: u64) -> Result<u32> {
    // SAFETY: The helper checks the user address.
    match unsafe { bindings::conbinder_get_user_u32(pointer(address).as_const_ptr().cast()) } {
        value @ 0.. => Ok(value as u32),
        _ => Err(EFAULT),
    }
}

pub(crate) fn put_u32(address: u64, value: u32) -> Result {
    write(address, &value.to_ne_bytes())
}

pub(crate) fn get_u64(address: u64) -> Result<u64> {
    read(address).map(u64::from_ne_bytes)
}

pub(crate) fn put_u64(address: u64, value: u64) -> Result {
    write(address, &value.to_ne_bytes())
}

/// Fills `buffer`, which is small, from `address`.
fn read_uninit(address: u64, buffer: &mut [MaybeUninit<u8>]) -> Result<&mut [u8]> {
    let (to, size) = (buffer.as_mut_ptr(), buffer.len());
    if size > 0 {
        let from = pointer(address).as_const_ptr();
        // SAFETY: The helper checks the user address, and `buffer` is valid for writing.
        check(unsafe { bindings::conbinder_get_user_bytes(to.cast(), from, size) })?;
    }
    // SAFETY: The helper succeeded, so it has initialized all of `buffer`.
    Ok(unsafe { core::slice::from_raw_parts_mut(to.cast(), size) })
}

pub(crate) fn read<const N: usize>(address: u64) -> Result<[u8; N]> {
    let mut buffer = [const { MaybeUninit::uninit() }; N];
    let bytes = read_uninit(address, &mut buffer)?;
    bytes.first_chunk().copied().ok_or(EFAULT)
}

/// As [`read`] without a loop, for the size of a `binder_write_read`.
pub(crate) fn read_six_words(address: u64) -> Option<[u8; SIX_WORDS]> {
    let (mut buffer, from) = (MaybeUninit::uninit(), pointer(address).as_const_ptr());
    let to: *mut [u8; SIX_WORDS] = buffer.as_mut_ptr();
    // SAFETY: The helper checks the user address, and `buffer` is valid for writing.
    check(unsafe { bindings::conbinder_get_user_six_words(to.cast(), from) }).ok()?;
    // SAFETY: The helper succeeded, so it has initialized all of `buffer`.
    Some(unsafe { buffer.assume_init() })
}

pub(crate) fn write(address: u64, bytes: &[u8]) -> Result {
    let (to, from) = (pointer(address), bytes.as_ptr().cast());
    match bytes.len() {
        0 => Ok(()),
        size @ ..=SMALL => {
            // SAFETY: The helper checks the user address, and `bytes` is valid for reading.
            check(unsafe { bindings::conbinder_put_user_bytes(to.as_mut_ptr(), from, size) })
        }
        size => UserSlice::new(to, size).writer().write_slice(bytes),
    }
}

/// A copy of user memory: on the stack up to `N` bytes, on the heap beyond.
pub(crate) struct Bounce<const N: usize> {
    stack: [MaybeUninit<u8>; N],
    heap: Option<KVVec<u8>>,
}

impl<const N: usize> Bounce<N> {
    pub(crate) fn new() -> Self {
        const { assert!(N <= SMALL) };
        Self {
            stack: [const { MaybeUninit::uninit() }; N],
            heap: None,
        }
    }

    /// Copies in the `size` bytes at `address`. The caller bounds `size`.
    pub(crate) fn fetch(&mut self, address: u64, size: usize) -> Result<&mut [u8]> {
        if let Some(stack) = self.stack.get_mut(..size) {
            return read_uninit(address, stack);
        }
        let heap = self.heap.insert(KVVec::new());
        UserSlice::new(pointer(address), size).read_all(heap, GFP_KERNEL_ACCOUNT | __GFP_NOWARN)?;
        Ok(heap)
    }
}
