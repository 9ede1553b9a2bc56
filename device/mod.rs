// SPDX-License-Identifier: GPL-2.0

//! `/dev/binderN`: the real binder, as one container or the host sees it.
//!
//! An [`open::Open`] forwards to a real file of its own. [`stream`] passes its commands through one
//! of two interceptors: a container's [`translator`], which renames, or the host's [`guard`],
//! which checks what reaches the service manager.

mod backing;
mod calls;
mod container;
mod delivery;
mod freeze;
mod guard;
mod link;
mod managers;
mod members;
mod open;
mod parcels;
mod set;
mod stream;
mod translator;

pub(crate) use self::{
    backing::Backing, managers::GuardedManagers, members::Members, set::DeviceSet,
};
#[cfg(CONFIG_ANDROID_CONTAINER)]
pub(crate) use self::{members::Membership, set::register_node};
