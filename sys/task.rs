// SPDX-License-Identifier: GPL-2.0

//! The current task: its rights and its signals.

use kernel::{fs::LocalFile, prelude::*};

use super::bindings;

const CAP_SYS_ADMIN: c_int = bindings::CAP_SYS_ADMIN as c_int;

/// Whether the current task has `CAP_SYS_ADMIN` in the initial user namespace.
pub(crate) fn is_admin() -> bool {
    // SAFETY: `capable` only looks at the current task.
    unsafe { bindings::capable(CAP_SYS_ADMIN) }
}

/// Whether the opener of `file` had `CAP_SYS_ADMIN` in the initial user namespace.
pub(crate) fn opener_is_admin(file: &LocalFile) -> bool {
    let namespace = &raw mut bindings::init_user_ns;
    // SAFETY: `file` is valid, and the initial namespace is never freed.
    unsafe { bindings::file_ns_capable(file.as_ptr(), namespace, CAP_SYS_ADMIN) }
}

/// Whether the current task lives in the initial pid namespace.
pub(crate) fn in_initial_pid_namespace() -> bool {
    let initial = &raw mut bindings::init_pid_ns;
    let active = current!().active_pid_ns().map(|active| active.as_ptr());
    active == Some(initial)
}

/// Lets other tasks run.
pub(crate) fn reschedule() {
    // SAFETY: It only looks at the current task.
    unsafe { bindings::conbinder_cond_resched() };
}

/// Lets other tasks run, and fails if this one has been killed.
///
/// A loop whose length user space chooses calls this in each round.
pub(crate) fn checkpoint() -> Result {
    reschedule();
    // SAFETY: It only looks at the current task.
    if unsafe { bindings::conbinder_fatal_signal_pending() } {
        return Err(EINTR);
    }
    Ok(())
}
