// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The hook that lets one included file suit LXC containers with a device filter and without.
//!
//! A container with a filter needs a rule that allows its binder. In a configuration with no other
//! rule, that rule makes LXC set up a filter that blocks every other device, and LXC has no
//! conditional lines. So this hook, which runs before the container's init, takes that filter off
//! again. It leaves alone any filter that the user has asked for.
//!
//! It also stops a container whose rule has a number that may have passed to another device.

use super::lxc::DeviceRules;
use anyhow::{bail, Context, Result};
use std::fs::{self, File};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::{env, io, mem};

pub fn run() -> Result<()> {
    let init = env::var("LXC_PID").context("only LXC runs this, as a start-host hook")?;
    let config = env::var_os("LXC_CONFIG_FILE").unwrap_or_default();
    let Ok(rules) = DeviceRules::read(config.as_ref()) else {
        return Ok(());
    };
    if let Some(file) = &rules.stale {
        bail!("{file:?} is from an earlier load of the module: run `conbinderctl recipes`");
    }
    if !rules.are_all_ours() {
        return Ok(());
    }
    let (Some(outside), Some(container)) = (cgroup_of("self"), cgroup_of(&init)) else {
        return Ok(());
    };
    // Only root's containers have a filter. And one that lets /dev/null through has rules from
    // elsewhere than the file, such as `lxc-start --define`.
    if fs::write(container.join("cgroup.procs"), "0").is_err() || File::open("/dev/null").is_ok() {
        return Ok(());
    }
    // A filter on a cgroup that holds LXC too is not LXC's.
    for cgroup in container.ancestors() {
        if outside.starts_with(cgroup) {
            break;
        }
        let lifted = lift_filter(cgroup);
        if lifted.with_context(|| format!("cannot lift the device filter of {cgroup:?}"))? {
            break;
        }
    }
    Ok(())
}

fn cgroup_of(process: &str) -> Option<PathBuf> {
    let lines = fs::read_to_string(format!("/proc/{process}/cgroup")).ok()?;
    let path = lines.lines().find_map(|line| line.strip_prefix("0::/"))?;
    Some(Path::new("/sys/fs/cgroup").join(path))
}

/// Returns whether the cgroup had one. Where it has several, none is known to be LXC's.
fn lift_filter(cgroup: &Path) -> io::Result<bool> {
    let cgroup = File::open(cgroup)?;
    let mut id = 0;
    let mut query = Query {
        cgroup: cgroup.as_raw_fd(),
        attach_type: BPF_CGROUP_DEVICE,
        ids: &raw mut id as u64,
        count: 1,
        ..Query::default()
    };
    // SAFETY: The layout is the command's, and `id` is room for the one id asked for.
    unsafe { bpf(BPF_PROG_QUERY, &mut query) }?;
    if query.count == 0 {
        return Ok(false);
    }
    // SAFETY: The command reads only the id, and returns a new descriptor.
    let filter = unsafe { OwnedFd::from_raw_fd(bpf::<u32>(BPF_PROG_GET_FD_BY_ID, &mut id)?) };
    let mut detach = Detach {
        cgroup: cgroup.as_raw_fd(),
        program: filter.as_raw_fd(),
        attach_type: BPF_CGROUP_DEVICE,
    };
    // SAFETY: The layout is the command's, and has no pointer.
    unsafe { bpf(BPF_PROG_DETACH, &mut detach) }?;
    Ok(true)
}

const BPF_PROG_DETACH: i32 = 9;
const BPF_PROG_GET_FD_BY_ID: i32 = 13;
const BPF_PROG_QUERY: i32 = 16;
const BPF_CGROUP_DEVICE: u32 = 6;

/// `bpf_attr.query`.
#[derive(Default)]
#[repr(C)]
struct Query {
    cgroup: i32,
    attach_type: u32,
    query_flags: u32,
    attach_flags: u32,
    ids: u64,
    count: u32,
    /// The kernel writes to later fields whatever size it is given.
    rest: [u32; 9],
}

/// The start of `bpf_attr` for detaching.
#[repr(C)]
struct Detach {
    cgroup: i32,
    program: i32,
    attach_type: u32,
}

/// # Safety
///
/// `attributes` must be what `command` takes, and any address in it must be valid for the command.
unsafe fn bpf<T>(command: i32, attributes: &mut T) -> io::Result<i32> {
    let (address, size) = (&raw mut *attributes, mem::size_of::<T>());
    // SAFETY: The caller promises it.
    match unsafe { libc::syscall(libc::SYS_bpf, command, address, size) } {
        -1 => Err(io::Error::last_os_error()),
        result => Ok(result as i32),
    }
}
