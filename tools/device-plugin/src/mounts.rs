// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Finds the containers whose device is mounted somewhere.
//!
//! A pod that has not opened its device yet, or not at present, can still do so. Its bind mount
//! shows that, for as long as it has a process.

use anyhow::{Context, Result};
use conbinder_container::Id;
use rustix::fs::{major, minor, stat};
use std::collections::{HashMap, HashSet};
use std::fs;

/// For each such container, a process that has the mount. `prefix` is the module's `name`.
pub fn holders(prefix: &str) -> Result<HashMap<Id, u32>> {
    let dev = stat("/dev").context("cannot examine /dev")?.st_dev;
    let dev = format!("{}:{}", major(dev), minor(dev));
    let mut namespaces = HashSet::new();
    let mut holders = HashMap::new();
    // Any process may end meanwhile.
    for process in fs::read_dir("/proc")?.flatten() {
        let Ok(pid) = process.file_name().to_string_lossy().parse() else {
            continue;
        };
        let namespace = fs::read_link(process.path().join("ns/mnt"));
        let Some(namespace) = namespace.ok().filter(|one| !namespaces.contains(one)) else {
            continue;
        };
        let Ok(mounts) = fs::read(process.path().join("mountinfo")) else {
            continue;
        };
        namespaces.insert(namespace);
        for line in String::from_utf8_lossy(&mounts).lines() {
            holders.extend(mounted_container(line, &dev, prefix).map(|id| (id, pid)));
        }
    }
    Ok(holders)
}

/// Reads a line of `mountinfo`. `dev` is the number of the file system on `/dev`.
fn mounted_container(line: &str, dev: &str, prefix: &str) -> Option<Id> {
    let mut fields = line.split(' ').skip(2);
    if fields.next()? != dev {
        return None;
    }
    let name = fields.next()?.strip_prefix('/')?;
    let name = name.trim_end_matches("//deleted");
    let copy = || name.strip_prefix("conbinder/")?.strip_suffix("/binder");
    copy().or(name.strip_prefix(prefix))?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_modules_nodes_count() {
        let found = |source| {
            let line = format!("90 80 {source} /dev/binder rw - devtmpfs udev rw");
            mounted_container(&line, "0:6", "binder")
        };
        assert_eq!(found("0:6 /binder12"), Some(12));
        assert_eq!(found("0:6 /binder12//deleted"), Some(12));
        assert_eq!(found("0:6 /conbinder/12/binder"), Some(12));
        assert_eq!(found("0:6 /hwbinder12"), None);
        assert_eq!(found("0:6 /"), None);
        assert_eq!(found("0:41 /binder12"), None);
    }
}
