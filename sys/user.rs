// SPDX-License-Identifier: GPL-2.0

//! Access to user memory by binder's 64-bit addresses.
//!
//! Single words go through `get_user` and `put_user`, which cost a fraction of a copy.

use core::mem::MaybeUninit;

use kernel::{prelude::*, uaccess::UserSlice};

use super::bindings;

/// Cuts `address` to the size of a pointer, as binder does.
#[inline]
fn pointer(address: u64) -> UserPtr {
    UserPtr::from_addr(address as usize)
}

/// The `size` bytes at `address`.
#[inline]
pub(crate) fn slice(address: u64, size: usize) -> UserSlice {
    UserSlice::new(pointer(address), size)
}

#[inline]
fn check(status: c_int) -> Result {
    (status == 0).then_some(()).ok_or(EFAULT)
}

#[inline]
pub(crate) fn get_u32(address: u64) -> Result<u32> {
    let (mut value, from) = (0, pointer(address).as_const_ptr().cast());
    // SAFETY: `get_user` checks the user address, and `value` is valid for writing.
    check(unsafe { bindings::conbinder_get_user_u32(&mut value, from) }).map(|()| value)
}

#[inline]
pub(crate) fn get_u64(address: u64) -> Result<u64> {
    let (mut value, from) = (0, pointer(address).as_const_ptr().cast());
    // SAFETY: `get_user` checks the user address, and `value` is valid for writing.
    check(unsafe { bindings::conbinder_get_user_u64(&mut value, from) }).map(|()| value)
}

#[inline]
pub(crate) fn put_u32(address: u64, value: u32) -> Result {
    // SAFETY: `put_user` checks the user address.
    check(unsafe { bindings::conbinder_put_user_u32(value, pointer(address).as_mut_ptr().cast()) })
}

#[inline]
pub(crate) fn put_u64(address: u64, value: u64) -> Result {
    // SAFETY: `put_user` checks the user address.
    check(unsafe { bindings::conbinder_put_user_u64(value, pointer(address).as_mut_ptr().cast()) })
}

#[inline]
pub(crate) fn write(address: u64, bytes: &[u8]) -> Result {
    slice(address, bytes.len()).writer().write_slice(bytes)
}

/// Room for a copy of user memory: on the stack up to `N` bytes, on the heap beyond.
pub(crate) struct Bounce<const N: usize> {
    stack: [MaybeUninit<u8>; N],
    heap: KVVec<u8>,
}

impl<const N: usize> Bounce<N> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            stack: [const { MaybeUninit::uninit() }; N],
            heap: KVVec::new(),
        }
    }

    /// Copies in the `size` bytes at `address`. The caller bounds `size`.
    #[inline]
    pub(crate) fn fetch(&mut self, address: u64, size: usize) -> Result<&mut [u8]> {
        let Some(room) = self.stack.get_mut(..size) else {
            self.heap.clear();
            slice(address, size).read_all(&mut self.heap, GFP_KERNEL_ACCOUNT | __GFP_NOWARN)?;
            return Ok(&mut self.heap);
        };
        if size > 0 {
            slice(address, size).reader().read_raw(room)?;
        }
        // SAFETY: `read_raw` succeeded, so it has initialized all `size` bytes of `room`.
        Ok(unsafe { core::slice::from_raw_parts_mut(room.as_mut_ptr().cast(), size) })
    }
}
