// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! What `/proc` says about other processes. Any of them may end meanwhile, so nothing here fails.

use crate::module::{self, DeviceNumber};
use std::collections::HashMap;
use std::fs;

pub type Pid = i32;

pub fn command(pid: Pid) -> Option<String> {
    let command = fs::read_to_string(format!("/proc/{pid}/comm")).ok()?;
    Some(command.trim_end().into())
}

/// The command and the pid, safe to print: a process chooses its own name.
pub fn describe(pid: Pid) -> String {
    match command(pid) {
        Some(command) => format!("{} (pid {pid})", command.escape_debug()),
        None => format!("pid {pid}"),
    }
}

pub fn effective_uid(pid: Pid) -> Option<u32> {
    let uids = status_field(pid, "Uid:")?;
    uids.split_whitespace().nth(1)?.parse().ok()
}

/// The processes that have a descriptor of the device.
pub fn holding(device: DeviceNumber) -> Vec<Pid> {
    let is_device = |descriptor: fs::DirEntry| {
        let path = descriptor.path();
        // Examining a file elsewhere could hang, on a dead network file system for one.
        fs::read_link(&path).is_ok_and(|target| target.starts_with("/dev"))
            && module::device_at(&path) == Ok(device)
    };
    let holds = |pid: &Pid| {
        fs::read_dir(format!("/proc/{pid}/fd")).is_ok_and(|all| all.flatten().any(is_device))
    };
    all().filter(holds).collect()
}

/// Maps the pids in the pid namespace of `member` to ours.
pub fn pids_seen_by(member: Pid) -> HashMap<Pid, Pid> {
    let namespace = |pid: Pid| fs::read_link(format!("/proc/{pid}/ns/pid")).ok();
    let Some(wanted) = namespace(member) else {
        return HashMap::new();
    };
    if fs::read_link("/proc/self/ns/pid").is_ok_and(|ours| ours == wanted) {
        return all().map(|pid| (pid, pid)).collect();
    }
    let innermost = |pid| {
        let pids = status_field(pid, "NSpid:")?;
        pids.split_whitespace().last()?.parse().ok()
    };
    all()
        .filter(|&pid| namespace(pid).as_ref() == Some(&wanted))
        .filter_map(|pid| Some((innermost(pid)?, pid)))
        .collect()
}

pub fn all() -> impl Iterator<Item = Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}

fn status_field(pid: Pid, key: &str) -> Option<String> {
    // The process's name is in there too, and need not be UTF-8.
    let status = fs::read(format!("/proc/{pid}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let value = status.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.into())
}
