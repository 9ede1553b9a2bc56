// SPDX-License-Identifier: GPL-2.0

//! Parcels that a container has received from conbinder, in place of binder's.
//!
//! Binder's lie in a read-only mapping, so an edited one is a copy in scratch memory. The original
//! holds the references of its objects, and lives until `BC_FREE_BUFFER` names the copy.

use kernel::{
    prelude::*,
    sync::{new_mutex, Mutex},
};

use crate::protocol::Transaction;
use crate::sys::{user, ReadOnce, Slot};

/// The most copies that one open holds.
const MAX_COPIES: usize = 4096;

/// What a copy stands for.
#[derive(Clone, Copy)]
pub(super) enum Original {
    /// Binder's buffer at this address.
    Buffer(u64),
    /// Nothing: conbinder has composed the parcel.
    Composed,
}

struct Parcel {
    address: u64,
    original: Original,
    _slot: Slot,
}

/// The copies that the container has not freed yet.
#[pin_data]
pub(super) struct Copies {
    /// The length of `parcels`.
    count: ReadOnce,
    #[pin]
    parcels: Mutex<KVVec<Parcel>>,
}

impl Copies {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            count: ReadOnce::new(),
            parcels <- new_mutex!(KVVec::new(), "Copies::parcels"),
        })
    }

    pub(super) fn any(&self) -> bool {
        self.count.get() > 0
    }

    /// Keeps the copy at `address`, which lies in `slot`, if `deliver` succeeds.
    pub(super) fn keep(
        &self,
        address: u64,
        slot: Slot,
        original: Original,
        deliver: impl FnOnce() -> Result,
    ) -> Result {
        let mut parcels = self.parcels.lock();
        if parcels.len() >= MAX_COPIES {
            return Err(ENOMEM);
        }
        let parcel = Parcel {
            address,
            original,
            _slot: slot,
        };
        parcels.push(parcel, GFP_KERNEL_ACCOUNT)?;
        self.count.set(parcels.len());
        drop(parcels);
        deliver().inspect_err(|_| self.forget(address))
    }

    /// Gives the caller `edited` in place of the transaction at user address `payload`, whose
    /// buffer is `original`.
    pub(super) fn substitute(
        &self,
        payload: u64,
        original: u64,
        edited: &Transaction,
        slot: Slot,
    ) -> Result {
        let deliver = || user::write(payload, &edited.encode());
        self.keep(edited.data, slot, Original::Buffer(original), deliver)
    }

    /// What the buffer at `address` stands for, if it is a copy.
    pub(super) fn original_of(&self, address: u64) -> Option<Original> {
        if !self.any() {
            return None;
        }
        let parcels = self.parcels.lock();
        let parcel = parcels.iter().rfind(|parcel| parcel.address == address)?;
        Some(parcel.original)
    }

    /// Drops the copy at `address`.
    pub(super) fn forget(&self, address: u64) {
        let mut parcels = self.parcels.lock();
        if let Some(index) = parcels.iter().rposition(|parcel| parcel.address == address) {
            let _ = parcels.remove(index);
        }
        self.count.set(parcels.len());
    }
}
