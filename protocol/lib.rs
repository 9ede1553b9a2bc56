// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The module's `protocol/` as a crate, for the tools and for tests on the host.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

#[path = "mod.rs"]
mod protocol;

pub use protocol::*;

impl parcel::Sink for alloc::vec::Vec<u8> {
    type Error = core::convert::Infallible;

    fn put(&mut self, bytes: &[u8]) -> Result<(), Self::Error> {
        self.extend_from_slice(bytes);
        Ok(())
    }

    /// No input makes a program's draft longer, so this is a bug.
    fn overflow(&self) -> Self::Error {
        panic!("a draft has more items than it can hold")
    }
}
