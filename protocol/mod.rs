// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! What crosses a binder device on the way to and from the service manager.
//!
//! Nothing here allocates or knows of the kernel, so the same files are fuzzed on the host.
//! Integers are in the CPU's byte order, as binder has them.

// Every input is a container's to choose, and a panic in the kernel is an oops.
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod answer;
#[macro_use]
pub mod command;
pub mod diagnosis;
pub mod dialect;
pub mod draft;
pub mod escape;
pub mod index;
pub mod message;
pub mod name;
pub mod own_manager;
pub mod pair;
pub mod parcel;
pub mod refusal;
pub mod reply;
pub mod rights;
pub mod route;
pub mod shares;
