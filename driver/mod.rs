// SPDX-License-Identifier: GPL-2.0

//! The state that outlasts an open. The devices and files use it, and it knows nothing of them.

mod backing;
mod guarded;
pub(crate) mod members;
pub(crate) mod own_manager;
pub(crate) mod shares;
pub(crate) mod tenant;

use kernel::{prelude::*, sync::Arc};

use self::{backing::Backing, guarded::GuardedManagers, members::Members, shares::ShareTable};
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
    pub(crate) guarded: GuardedManagers,
    #[pin]
    pub(crate) stack: Stack,
}

impl Driver {
    pub(crate) fn new(settings: Settings) -> Result<Arc<Self>> {
        let backing = Backing::new(settings.backing);
        let driver = try_pin_init!(Self {
            settings,
            backing <- backing,
            shares <- ShareTable::new(),
            members <- Members::new(),
            guarded <- GuardedManagers::new(),
            stack <- Stack::new(),
        });
        Arc::pin_init(driver, GFP_KERNEL)
    }
}
