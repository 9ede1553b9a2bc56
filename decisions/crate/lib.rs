// SPDX-License-Identifier: GPL-2.0

//! The module's `decisions/` as a crate, for tests on the host.

#![forbid(unsafe_code)]

#[path = "../mod.rs"]
mod decisions;

use conbinder_protocol as protocol;
pub use decisions::*;

/// What stands for the module's `sys/` here.
pub mod sys {
    /// Memory and time that a test can count and run out of.
    pub mod budget {
        use std::cell::Cell;
        use std::ops::{Deref, DerefMut};

        use crate::protocol::refusal::Refusal;

        thread_local! {
            /// How often [`pause`] has been called.
            pub static PAUSES: Cell<usize> = const { Cell::new(0) };
            /// How many more calls of [`pause`] or [`Vec::reserve`] succeed.
            pub static SUCCESSES: Cell<usize> = const { Cell::new(usize::MAX) };
        }

        fn spend() -> Result<(), Refusal> {
            SUCCESSES.set(SUCCESSES.get().checked_sub(1).ok_or(Refusal::NoMemory)?);
            Ok(())
        }

        pub fn pause() -> Result<(), Refusal> {
            PAUSES.set(PAUSES.get() + 1);
            spend()
        }

        pub struct Vec<T>(std::vec::Vec<T>);

        impl<T> Vec<T> {
            pub fn reserve(&mut self, more: usize) -> Result<(), Refusal> {
                if self.0.capacity() - self.0.len() < more {
                    spend()?;
                    self.0.reserve(more);
                }
                Ok(())
            }

            pub fn push(&mut self, item: T) -> Result<(), Refusal> {
                self.reserve(1).map(|()| self.0.push(item))
            }

            pub fn extend(&mut self, items: &[T]) -> Result<(), Refusal>
            where
                T: Clone,
            {
                (self.reserve(items.len())).map(|()| self.0.extend_from_slice(items))
            }

            pub fn pop(&mut self) -> Option<T> {
                self.0.pop()
            }

            pub fn truncate(&mut self, len: usize) {
                self.0.truncate(len);
            }
        }

        impl<T> Default for Vec<T> {
            fn default() -> Self {
                Self(Default::default())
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
    }
}
