// SPDX-License-Identifier: GPL-2.0

//! Memory and time for work whose amount a container chooses.
//!
//! This is all that `decisions/` uses of the kernel. Its crate has the same for the host.

use core::ops::{Deref, DerefMut};

use kernel::{alloc::Flags, prelude::*};

use super::task;
use crate::protocol::refusal::Refusal;

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            ENOMEM => Self::NoMemory,
            E2BIG => Self::Oversized,
            _ => Self::Unreadable,
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoMemory => ENOMEM,
            _ => EINVAL,
        }
    }
}

/// Lets other tasks run, and fails if this one has been killed.
pub(crate) fn pause() -> Result<(), Refusal> {
    Ok(task::checkpoint()?)
}

/// A vector that is charged to the current task's memory cgroup.
pub(crate) struct Vec<T>(KVVec<T>);

fn flags() -> Flags {
    GFP_KERNEL_ACCOUNT | __GFP_NOWARN
}

impl<T> Vec<T> {
    pub(crate) fn reserve(&mut self, more: usize) -> Result<(), Refusal> {
        (self.0.reserve(more, flags())).map_err(|_| Refusal::NoMemory)
    }

    pub(crate) fn push(&mut self, item: T) -> Result<(), Refusal> {
        self.0.push(item, flags()).map_err(|_| Refusal::NoMemory)
    }

    pub(crate) fn extend(&mut self, items: &[T]) -> Result<(), Refusal>
    where
        T: Clone,
    {
        (self.0.extend_from_slice(items, flags())).map_err(|_| Refusal::NoMemory)
    }

    pub(crate) fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }
}

impl<T> Default for Vec<T> {
    fn default() -> Self {
        Self(KVVec::new())
    }
}

impl<T> Deref for Vec<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Vec<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
