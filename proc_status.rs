// SPDX-License-Identifier: GPL-2.0

//! `/proc/conbinder/status`.

use kernel::{prelude::*, seq_file::SeqFile, seq_print, sync::Arc};

use crate::{device::DeviceSet, protocol::refusal::Refusal, sys::proc};

/// An open of the status file.
pub(crate) struct StatusFile(Arc<DeviceSet>);

impl proc::Operations for StatusFile {
    type Shared = DeviceSet;

    const NAME: &'static CStr = c"status";
    const MODE: u16 = 0o400;

    fn open(devices: Arc<DeviceSet>) -> impl PinInit<Self> {
        Self(devices)
    }

    fn show(&self, out: &SeqFile) {
        let driver = self.0.driver();
        let isolation = if driver.guarded.any() {
            "enforced"
        } else {
            "cooperative"
        };
        seq_print!(out, "backing: {}\n", driver.backing.name());
        seq_print!(out, "dialect: {}\n", driver.settings.dialect.name);
        seq_print!(out, "isolation: {}\n", isolation);
        seq_print!(out, "strict: {}\n", u8::from(driver.settings.strict));

        self.0.for_each(|tenant| {
            let counts = tenant.counts();
            seq_print!(
                out,
                "container {}: opens={} renamed={} shared={} refused={} last_refusal={}\n",
                tenant.id().get(),
                counts.opens,
                counts.renamed,
                counts.shared,
                counts.refused,
                counts.last_refusal.map_or("none", Refusal::reason),
            );
        });
    }
}
