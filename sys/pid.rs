// SPDX-License-Identifier: GPL-2.0

//! Processes, by their `struct pid`. Unlike a number, that is never reused while it is held.

use core::ptr::NonNull;

use kernel::{prelude::*, sync::rcu};

use super::{bindings, clock::Moment};

/// A reference to a `struct pid`.
///
/// # Invariants
///
/// It owns one count of the `struct pid`.
#[derive(PartialEq, Eq)]
pub(crate) struct Pid(NonNull<bindings::pid>);

// SAFETY: A `struct pid` is counted atomically, and may be used and put on any thread.
unsafe impl Send for Pid {}
// SAFETY: As above.
unsafe impl Sync for Pid {}

impl Pid {
    /// The current thread's process.
    pub(crate) fn current_process() -> Option<Self> {
        let (task, kind) = (current!().as_ptr(), bindings::pid_type_PIDTYPE_TGID);
        // SAFETY: The current task is valid.
        // INVARIANT: `get_task_pid` takes a count.
        NonNull::new(unsafe { bindings::get_task_pid(task, kind) }).map(Self)
    }

    /// What has `number` in the current task's pid namespace.
    pub(crate) fn find(number: i32) -> Option<Self> {
        // SAFETY: Any number may be looked up.
        // INVARIANT: `find_get_pid` takes a count.
        NonNull::new(unsafe { bindings::find_get_pid(number) }).map(Self)
    }

    /// The number in the initial pid namespace.
    pub(crate) fn global_number(&self) -> i32 {
        // SAFETY: By the type invariant the pointer is valid.
        unsafe { bindings::conbinder_pid_nr(self.0.as_ptr()) }
    }

    /// The number in the current task's pid namespace, or 0.
    pub(crate) fn local_number(&self) -> i32 {
        // SAFETY: By the type invariant the pointer is valid.
        unsafe { bindings::pid_vnr(self.0.as_ptr()) }
    }

    /// Whether this is a process that has not been reaped. Once it is not, that never changes.
    pub(crate) fn is_process(&self) -> bool {
        let kind = bindings::pid_type_PIDTYPE_TGID;
        // SAFETY: By the type invariant the pointer is valid.
        unsafe { bindings::conbinder_pid_has_task(self.0.as_ptr(), kind) }
    }

    /// When this process started, unless it has been reaped. It has had its number since earlier.
    pub(crate) fn started(&self) -> Option<Moment> {
        let rcu = rcu::read_lock();
        let leader = NonNull::new(self.leader(&rcu))?;
        // SAFETY: RCU keeps the task valid. A thread that becomes the leader takes this value over.
        Some(Moment(unsafe { (*leader.as_ptr()).start_time }))
    }

    /// This process's main thread, or null. It stays valid for as long as `_rcu` is held.
    pub(super) fn leader(&self, _rcu: &rcu::Guard) -> *mut bindings::task_struct {
        // SAFETY: By the type invariant the pointer is valid, and we hold the RCU read lock.
        unsafe { bindings::pid_task(self.0.as_ptr(), bindings::pid_type_PIDTYPE_TGID) }
    }
}

impl Clone for Pid {
    fn clone(&self) -> Self {
        // SAFETY: By the type invariant the pointer is valid.
        unsafe { bindings::conbinder_get_pid(self.0.as_ptr()) };
        // INVARIANT: `get_pid` took a count.
        Self(self.0)
    }
}

impl Drop for Pid {
    fn drop(&mut self) {
        // SAFETY: By the type invariant we own a count.
        unsafe { bindings::put_pid(self.0.as_ptr()) };
    }
}

/// Turns a number of the initial pid namespace into one of the current task's, or 0.
pub(crate) fn to_local(global: i32) -> i32 {
    let _rcu = rcu::read_lock();
    let initial = &raw mut bindings::init_pid_ns;
    // SAFETY: RCU keeps what `find_pid_ns` returns valid, and `pid_vnr` takes null.
    unsafe { bindings::pid_vnr(bindings::find_pid_ns(global, initial)) }
}
