// SPDX-License-Identifier: GPL-2.0

//! The `/dev/binderN` nodes that exist.

use kernel::{
    fmt,
    prelude::*,
    rbtree::{RBTree, RBTreeNodeReservation},
    str::CString,
    sync::{new_mutex, Arc, Mutex},
};

use super::{
    guard::Guard,
    open::{Device, Open, Role},
    translator::Translator,
};
use crate::driver::{Driver, Tenant};
use crate::protocol::ContainerId;
use crate::sys::{misc, Path};

/// Creates the misc device `name`, or fails with `EEXIST` if there is one.
pub(crate) fn register_node<T: misc::Operations>(
    name: fmt::Arguments<'_>,
    device: T::Device,
) -> Result<Pin<KBox<misc::Registration<T>>>> {
    // `misc_register` finds a clash too, but answers it with a stack dump.
    if Path::on_host(&CString::try_from_fmt(fmt!("/sys/class/misc/{}", name))?).is_ok() {
        return Err(EEXIST);
    }
    misc::Registration::new(CString::try_from_fmt(name)?, device)
}

/// One `/dev/binderN`.
struct Node<R: Role>(Pin<KBox<misc::Registration<Open<R>>>>);

impl<R: Role> Node<R> {
    /// Creates the node. It refuses opens until its container starts accepting them.
    fn new(driver: &Arc<Driver>, id: ContainerId) -> Result<Self> {
        let device = Device {
            driver: driver.clone(),
            tenant: Tenant::new(id, driver.settings.dialect)?,
        };
        let (prefix, id) = (driver.settings.node_prefix, id.get());
        let node = register_node(fmt!("{}{}", prefix, id), device);
        if matches!(node, Err(EEXIST)) {
            pr_err!("{prefix}{id} is another device: load with a different name=\n");
        }
        let node = node?;
        driver.backing.add_own_node(node.number())?;
        Ok(Self(node))
    }

    fn tenant(&self) -> &Tenant {
        &self.0.device().tenant
    }
}

impl<R: Role> Drop for Node<R> {
    fn drop(&mut self) {
        let backing = &self.0.device().driver.backing;
        backing.remove_own_node(self.0.number());
    }
}

#[pin_data]
pub(crate) struct DeviceSet {
    driver: Arc<Driver>,
    host: Node<Guard>,
    /// Held around `misc_register`, so no `open` may take it.
    #[pin]
    containers: Mutex<RBTree<ContainerId, Node<Translator>>>,
}

impl DeviceSet {
    /// Creates the nodes that the parameters ask for. They refuse opens until [`Self::start`].
    pub(crate) fn new(driver: Arc<Driver>) -> Result<Arc<Self>> {
        let host = Node::new(&driver, ContainerId::HOST)?;
        let mut containers = RBTree::new();
        for id in (1..=driver.settings.last_device.get()).filter_map(ContainerId::new) {
            containers.try_create_and_insert(id, Node::new(&driver, id)?, GFP_KERNEL)?;
        }
        let set = pin_init!(Self {
            driver,
            host,
            containers <- new_mutex!(containers, "DeviceSet::containers"),
        });
        Arc::pin_init(set, GFP_KERNEL)
    }

    pub(crate) fn start(&self) {
        self.for_each(Tenant::start_accepting);
    }

    pub(crate) fn driver(&self) -> &Driver {
        &self.driver
    }

    /// Visits the host, then each container by id.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(&Tenant)) {
        visit(self.host.tenant());
        for node in self.containers.lock().values() {
            visit(node.tenant());
        }
    }

    pub(crate) fn create(&self, id: ContainerId) -> Result {
        let reservation = RBTreeNodeReservation::new(GFP_KERNEL)?;
        let mut containers = self.containers.lock();
        if containers.get(&id).is_some() {
            return Err(EEXIST);
        }
        let node = Node::new(&self.driver, id)?;
        node.tenant().start_accepting();
        containers.insert(reservation.into_node(id, node));
        Ok(())
    }

    pub(crate) fn destroy(&self, id: ContainerId) -> Result {
        let mut containers = self.containers.lock();
        let node = containers.get(&id).ok_or(ENOENT)?;
        self.driver.evict(node.tenant())?;
        containers.remove(&id);
        Ok(())
    }
}
