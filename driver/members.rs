// SPDX-License-Identifier: GPL-2.0

//! Which processes belong to which containers, and which count as the host.
//!
//! Binder attributes whatever is sent through an open to the process that made it, even when a
//! child does the sending and the opener is a zombie. So a process is a member from before its
//! open is usable until it is reaped, whatever it closes meanwhile.

use kernel::{
    prelude::*,
    rbtree::{RBTree, RBTreeNode},
    sync::{new_mutex, Arc, Mutex},
};

use super::tenant::Tenant;
use crate::{
    protocol::name::ContainerId,
    sys::{file::RealFile, pid::Pid, task},
};

/// How many records each open and close looks at. An open adds at most one.
const SWEEP_LEN: usize = 16;

/// The devices that one process has opened. It never changes: a new open replaces it.
pub(crate) struct Membership {
    process: Pid,
    tenants: KVec<Arc<Tenant>>,
}

impl Membership {
    pub(crate) fn process(&self) -> &Pid {
        &self.process
    }

    /// Whose devices they are, the most recently joined first.
    pub(crate) fn tenants(&self) -> impl Iterator<Item = &Tenant> {
        self.tenants.iter().map(|tenant| &**tenant)
    }

    pub(crate) fn includes(&self, id: ContainerId) -> bool {
        self.tenants().any(|tenant| tenant.id() == id)
    }

    /// Whether the process has opened more than one device.
    pub(crate) fn has_several(&self) -> bool {
        self.tenants.len() > 1
    }

    /// Whether the process has opened any device but the host's.
    fn has_container(&self) -> bool {
        self.tenants().any(|one| one.id() != ContainerId::HOST)
    }
}

/// Who sent a request.
pub(crate) enum Sender {
    /// A process that has opened the real device, and none of conbinder's.
    Outsider,
    Member(Arc<Membership>),
}

/// For whom a caller of `/dev/container` may speak.
pub(crate) enum Authority {
    Everyone,
    Containers(Arc<Membership>),
    Nobody,
}

impl Authority {
    pub(crate) fn covers(&self, id: ContainerId) -> bool {
        match self {
            Self::Everyone => true,
            Self::Containers(membership) => membership.includes(id),
            Self::Nobody => false,
        }
    }
}

struct Records {
    /// By [`Pid::key`].
    tree: RBTree<usize, Arc<Membership>>,
    /// Where the next sweep starts.
    hand: usize,
}

impl Records {
    /// Looks at the next few records, and drops those of reaped processes.
    ///
    /// A module is not told of a reaping, and a whole pass would make opening a device as slow as
    /// a container cares to make it.
    fn sweep(&mut self) {
        for _ in 0..SWEEP_LEN {
            let Some(cursor) = self.tree.cursor_lower_bound_mut(&self.hand) else {
                self.hand = 0;
                continue;
            };
            let (&key, membership) = cursor.current();
            self.hand = key.wrapping_add(1);
            if !membership.process.is_process() {
                cursor.remove_current();
            }
        }
    }
}

#[pin_data]
pub(crate) struct Members {
    /// The guard takes this for each request, so nothing is allocated under it.
    #[pin]
    records: Mutex<Records>,
}

impl Members {
    pub(crate) fn new() -> impl PinInit<Self> {
        let records = Records {
            tree: RBTree::new(),
            hand: 0,
        };
        pin_init!(Self {
            records <- new_mutex!(records, "Members::records"),
        })
    }

    pub(crate) fn of(&self, process: &Pid) -> Option<Arc<Membership>> {
        self.records.lock().tree.get(&process.key()).cloned()
    }

    pub(crate) fn of_current(&self) -> Option<Arc<Membership>> {
        self.of(&Pid::current_process()?)
    }

    /// Makes the current process a member of `tenant`.
    ///
    /// Only `open` calls this, so `misc_mtx` keeps two threads from replacing one record at once.
    pub(crate) fn join(&self, tenant: &Arc<Tenant>) -> Result {
        let process = Pid::current_process().ok_or(ESRCH)?;
        let earlier = self.of(&process);
        let earlier = earlier.iter().flat_map(|earlier| &earlier.tenants);

        let mut tenants = KVec::new();
        let others = earlier.filter(|other| other.id() != tenant.id());
        for member_of in Iterator::chain([tenant].into_iter(), others) {
            tenants.push(member_of.clone(), GFP_KERNEL_ACCOUNT)?;
        }
        let key = process.key();
        let membership = Membership { process, tenants };
        let membership = Arc::new(membership, GFP_KERNEL_ACCOUNT)?;
        let record = RBTreeNode::new(key, membership, GFP_KERNEL_ACCOUNT)?;

        let mut records = self.records.lock();
        records.tree.insert(record);
        records.sweep();
        Ok(())
    }

    pub(crate) fn sweep(&self) {
        self.records.lock().sweep();
    }

    /// Tells for whom the current process speaks.
    ///
    /// Here the host need not use binder at all, so its pid namespace is what marks it.
    pub(crate) fn authority(&self) -> Authority {
        match self
            .of_current()
            .filter(|membership| membership.has_container())
        {
            Some(membership) => Authority::Containers(membership),
            None if task::in_initial_pid_namespace() => Authority::Everyone,
            None => Authority::Nobody,
        }
    }

    /// Tells who sent a request to the manager's `real` file, by its `pid` in the current namespace.
    pub(crate) fn sender(&self, pid: i32, real: &RealFile) -> Option<Sender> {
        let process = Pid::find(pid)?;
        match self.of(&process) {
            Some(membership) => Some(Sender::Member(membership)),
            // Having no record is not enough. A container can reap the sender once binder has
            // chosen the number, and have a new process take it over.
            None => process.has_open_like(real).then_some(Sender::Outsider),
        }
    }
}
