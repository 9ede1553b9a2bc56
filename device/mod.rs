// SPDX-License-Identifier: GPL-2.0

//! `/dev/binderN`: the real binder, as one container or the host sees it.
//!
//! An [`open::Open`] forwards to a real file of its own, and has one of two roles. A container's is
//! a [`translator`], which keeps its names private. The host's is a [`guard`], which checks what
//! reaches the service manager. Both edit commands through a [`stream::Stream`].

mod attributes;
mod connection;
mod guard;
mod open;
mod parcels;
mod quirks;
mod returns;
mod set;
mod stream;
mod threads;
mod trace;
mod translator;

#[cfg(CONFIG_ANDROID_CONTAINER)]
pub(crate) use self::set::register_node;
pub(crate) use self::set::DeviceSet;
