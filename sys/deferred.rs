// SPDX-License-Identifier: GPL-2.0

//! Work for the current task's way back to user space.
//!
//! The work is the `release` of a file that nobody else gets to see, for the VFS defers a last
//! `fput` to just that moment. It also holds the module until `release` has returned. Work from
//! `task_work_add` would have to let go of the module while it still runs in it.

use core::marker::PhantomData;

use kernel::{c_str, prelude::*, sync::aref::ARef, task::Task, types::ForeignOwnable};

use super::{bindings, file};

struct Work<F> {
    task: ARef<Task>,
    run: F,
}

/// The operations of a file whose private data is a leaked `KBox<Work<F>>`.
struct Carrier<F>(PhantomData<F>);

impl<F: FnOnce(Result) + Send + 'static> Carrier<F> {
    const OPERATIONS: &'static bindings::file_operations = &bindings::file_operations {
        owner: super::THIS_MODULE,
        release: Some(Self::release),
        ..pin_init::zeroed()
    };

    /// # Safety
    ///
    /// Only the VFS may call this.
    unsafe extern "C" fn release(_: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        // SAFETY: `after_syscall` has leaked this box, and a file is released once.
        let work = unsafe { KBox::<Work<F>>::from_foreign((*file).private_data) };
        let Work { task, run } = KBox::into_inner(work);
        let is_same_task = task.as_ptr() == current!().as_ptr();
        run(if is_same_task { Ok(()) } else { Err(ESRCH) });
        0
    }
}

/// Has the current task call `run` when its system call ends, with no lock held.
///
/// The VFS may pick another task, as it does for a kernel thread. `run` then gets `ESRCH`.
pub(crate) fn after_syscall<F: FnOnce(Result) + Send + 'static>(run: F) -> Result {
    let task = ARef::from(&**current!());
    let work = KBox::new(Work { task, run }, GFP_KERNEL_ACCOUNT)?;
    // SAFETY: The operations are those of a file with this `work`.
    unsafe { file::anonymous(c_str!("conbinder-work"), Carrier::<F>::OPERATIONS, work, 0) }
        .map(drop)
}
