// SPDX-License-Identifier: GPL-2.0

//! The state that outlasts an open. The devices and files use it, and it knows nothing of them.

mod backing;
mod host_manager;
pub(crate) mod members;
pub(crate) mod own_manager;
pub(crate) mod shares;
pub(crate) mod tenant;

use kernel::{prelude::*, sync::Arc};

use self::{backing::Backing, host_manager::HostManager, members::Members, shares::ShareTable};
use crate::{settings::Settings, stack::Stack};

/// What all devices and files share.
#[pin_data]
pub(crate) struct Driver {
    pub(crate) settings: Settings,
    #[pin]
    pub(crate) backing: Backing,
    #[pin]
    pub(crate) shares: ShareTable,
    #[pin]
    pub(crate) members: Members,
    #[pin]
    pub(crate) host_manager: HostManager,
    #[pin]
    pub(crate) stack: Stack,
}

impl Driver {
    pub(crate) fn new(settings: Settings) -> Result<Arc<Self>> {
        let backing = Backing::new(settings.backing);
        let members = Members::new()?;
        let driver = try_pin_init!(Self {
            settings,
            backing <- backing,
            shares <- ShareTable::new(),
            members <- members,
            host_manager <- HostManager::new(),
            stack <- Stack::new(),
        });
        Arc::pin_init(driver, GFP_KERNEL)
    }

    /// Logs, within a limit, that a container has found no manager on the host.
    pub(crate) fn report_missing_manager(&self) {
        self.host_manager.report_missing(self.settings.node_prefix);
    }
}
