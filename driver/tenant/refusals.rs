// SPDX-License-Identifier: GPL-2.0

//! A tenant's refusals: their counts, and their lines in the log.

use kernel::prelude::*;

use crate::protocol::{ContainerId, Pair, Refusal, Releases, DUMP_CODE, SHELL_CODE};

/// What was refused.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    /// A request as it left the container. It would have suited these other releases.
    Request(Releases),
    /// A request as it arrived at the host's manager.
    Arrival,
    /// A manager's reply.
    Reply,
    /// A call that conbinder makes itself to the host's manager.
    HiddenCall,
}

#[derive(Clone)]
pub(crate) struct Refusals {
    /// In the order of [`Refusal::ALL`].
    counts: [u64; Refusal::ALL.len()],
    pub(crate) last: Option<Refusal>,
    /// How many requests were another release's, since the dialect was last set.
    pub(crate) wrong_release: u64,
    /// The releases that those requests point to.
    pub(crate) fits: Releases,
}

impl Refusals {
    pub(super) fn new() -> Self {
        Self {
            counts: [0; Refusal::ALL.len()],
            last: None,
            wrong_release: 0,
            fits: Releases::NONE,
        }
    }

    pub(super) fn count(&mut self, stage: Stage, refusal: Refusal) {
        if let Some(count) = self.counts.get_mut(refusal as usize) {
            *count = count.wrapping_add(1);
        }
        self.last = Some(refusal);
        if let Stage::Request(fits) = stage {
            if !fits.is_empty() {
                self.wrong_release = self.wrong_release.wrapping_add(1);
                self.fits = self.fits.narrowed(fits);
            }
        }
    }

    pub(super) fn forget_wrong_release(&mut self) {
        (self.wrong_release, self.fits) = (0, Releases::NONE);
    }

    pub(crate) fn total(&self) -> u64 {
        self.counts.into_iter().fold(0, u64::wrapping_add)
    }

    /// The reasons that have occurred, and how often.
    pub(crate) fn by_reason(&self) -> impl Iterator<Item = (Refusal, u64)> {
        let all = Refusal::ALL.into_iter().zip(self.counts);
        all.filter(|&(_, count)| count > 0)
    }
}

/// Logs a refusal. No text of the container's reaches the log.
pub(super) fn log(id: ContainerId, pair: &Pair, stage: Stage, code: u32, refusal: Refusal) {
    let (id, reason) = (id.get(), refusal.reason());
    let dialect = match stage {
        Stage::Request(fits) if !fits.is_empty() => {
            let lead = fits.dialects().next().map_or("", |_| ": the request fits ");
            let release = pair.container().name;
            return pr_info!(
                "container {}: refused call {}: {}; check that dialect={} is its Android release{}\n",
                id, code, reason, release, format_args!("{lead}{fits}")
            );
        }
        Stage::Request(_) => pair.container(),
        Stage::Arrival => pair.host(),
        Stage::HiddenCall if !refusal.hints_at_dialect() => pair.host(),
        Stage::Reply | Stage::HiddenCall => {
            let advice = (refusal.hints_at_dialect()).then_some("; check the manager's dialect");
            let advice = advice.unwrap_or_default();
            return pr_info!(
                "container {id}: refused the reply to call {code}: {reason}{advice}\n"
            );
        }
    };
    // No other release explains the request, so the words must not blame the dialect.
    let reason = match (refusal, code) {
        (Refusal::UnknownCode, DUMP_CODE | SHELL_CODE) => {
            "a container may not dump the host's service manager, or run its commands"
        }
        // libgbinder tries `registerForNotifications`, and polls if that fails.
        (Refusal::UnknownCode, _) if !dialect.has_status => {
            "managers up to Android 10 have no such call, and clients that probe for it go on"
        }
        (Refusal::UnknownCode, _) => "the service manager has no such call",
        (Refusal::WrongHeader, _) => "the request is not one for android.os.IServiceManager",
        _ => reason,
    };
    pr_info!("container {}: refused call {}: {}\n", id, code, reason);
}
