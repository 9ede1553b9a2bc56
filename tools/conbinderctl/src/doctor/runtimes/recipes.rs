// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Recipes that do not fit their devices, and LXC configurations that undo them.

use crate::doctor::Report;
use crate::output::some_of;
use crate::runtimes::{known_directories, DeviceRules};
use std::fs;

const CHECK: &str = "recipes";
const LXC_CONTAINERS: &str = "/var/lib/lxc";

pub(super) fn check(report: &mut Report) {
    let mut stale = Vec::new();
    for directory in known_directories() {
        let ids = directory.containers().into_iter();
        let unfit = ids.filter(|&id| !directory.is_current(id));
        stale.extend(unfit.map(|id| directory.file(id).display().to_string()));
    }
    if !stale.is_empty() {
        let message = format!("written for a device that is gone: {}", some_of(&stale));
        report.warn(CHECK, message, "conbinderctl recipes");
    }
    check_lxc_containers(report);
}

fn check_lxc_containers(report: &mut Report) {
    for container in fs::read_dir(LXC_CONTAINERS).into_iter().flatten().flatten() {
        let config = container.path().join("config");
        if DeviceRules::read(&config).is_ok_and(|rules| rules.shut_ours_out()) {
            report.warn(
                CHECK,
                format!("in {config:?}, later device rules block the container's binder"),
                "move conbinder's lxc.include to the end, after LXC's common.conf",
            );
        }
    }
}
