// SPDX-License-Identifier: GPL-2.0

//! Time as a task's `start_time` has it, which the `kernel` crate's `Instant` cannot be made from.

use kernel::time::{ClockSource, Monotonic};

/// A reading of the monotonic clock, in nanoseconds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(pub(super) u64);

impl Moment {
    pub(crate) const BOOT: Self = Self(0);

    pub(crate) fn now() -> Self {
        Self(Monotonic::ktime_get() as u64)
    }
}
