// SPDX-License-Identifier: GPL-2.0

//! The current task: its rights, its signals, and work for its way back to user space.

use kernel::{error::to_result, fs::File, prelude::*, sync::aref::ARef};

use super::bindings;

const CAP_SYS_ADMIN: c_int = bindings::CAP_SYS_ADMIN as c_int;

/// Whether the current task has `CAP_SYS_ADMIN` in the initial user namespace.
pub(crate) fn is_admin() -> bool {
    // SAFETY: `capable` only looks at the current task.
    unsafe { bindings::capable(CAP_SYS_ADMIN) }
}

/// Whether the opener of `file` had `CAP_SYS_ADMIN` in the initial user namespace.
pub(crate) fn opener_is_admin(file: &File) -> bool {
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

/// Lets other tasks run, and fails if this one has been killed.
///
/// A loop whose length user space chooses calls this in each round.
#[inline]
pub(crate) fn checkpoint() -> Result {
    // SAFETY: Both only look at the current task.
    let killed = unsafe {
        bindings::conbinder_cond_resched();
        bindings::conbinder_fatal_signal_pending()
    };
    if killed {
        return Err(EINTR);
    }
    Ok(())
}

#[repr(C)]
struct Work<F> {
    head: bindings::callback_head,
    file: ARef<File>,
    run: F,
}

/// Has the current task call `run` when its system call ends, with no lock held.
///
/// `file` must be one of this module's. It is kept open until then, and keeps the module loaded.
pub(crate) fn after_syscall<F: FnOnce(&File) + 'static>(file: &File, run: F) -> Result {
    /// # Safety
    ///
    /// `head` must come from a leaked `KBox<Work<F>>`, and be used only once.
    unsafe extern "C" fn callback<F: FnOnce(&File)>(head: *mut bindings::callback_head) {
        // SAFETY: `head` is the first field of the `repr(C)` work that the caller hands over.
        let work = KBox::into_inner(unsafe { KBox::from_raw(head.cast::<Work<F>>()) });
        (work.run)(&work.file);
        // From here the module may be unloading: see `WorkBarrier`.
        drop(work.file);
    }

    // A kernel thread never returns to user space.
    if current!().mm().is_none() {
        return Err(EPERM);
    }
    let work = Work {
        head: bindings::callback_head {
            next: core::ptr::null_mut(),
            func: Some(callback::<F>),
        },
        file: file.into(),
        run,
    };
    let work = KBox::into_raw(KBox::new(work, GFP_KERNEL_ACCOUNT)?);
    let notify = bindings::task_work_notify_mode_TWA_RESUME;
    // SAFETY: The work stays valid until `callback` frees it, on this same task.
    to_result(unsafe { bindings::task_work_add(current!().as_ptr(), work.cast(), notify) })
        // SAFETY: The work was not queued, so it is still ours.
        .inspect_err(|_| drop(unsafe { KBox::from_raw(work) }))
}

/// When dropped, waits for tasks that have dropped their work's file but not yet left the module.
pub(crate) struct WorkBarrier;

impl Drop for WorkBarrier {
    fn drop(&mut self) {
        // SAFETY: It may be called wherever sleeping is allowed.
        unsafe { bindings::conbinder_synchronize_rcu_tasks() };
    }
}
