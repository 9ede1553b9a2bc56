// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks. All of the module's `unsafe` is here.

mod abi;
pub(crate) mod budget;
mod clock;
pub(crate) mod compat;
pub(crate) mod deferred;
pub(crate) mod descriptors;
pub(crate) mod file;
mod interrupt;
mod mapping;
pub(crate) mod misc;
mod parameters;
pub(crate) mod pid;
pub(crate) mod proc;
mod ratelimit;
mod read_once;
mod region;
pub(crate) mod scratch;
pub(crate) mod task;
pub(crate) mod trace;
pub(crate) mod uevent;
pub(crate) mod user;

pub(crate) use self::{
    clock::Moment,
    file::{Path, RealFile},
    interrupt::Interruptible,
    misc::{Attribute, FlushRequest, PollRequest},
    parameters::Parameters,
    pid::Pid,
    ratelimit::RateLimit,
    read_once::{Flag, ReadOnce},
    scratch::{Scratch, Slot},
    trace::Tracepoint,
    uevent::Uevents,
};

/// The kernel's bindings, and those that Kbuild generates from `bindings.h`.
#[allow(
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    non_camel_case_types,
    non_upper_case_globals,
    unreachable_pub
)]
mod bindings {
    pub use kernel::bindings::*;
    use kernel::ffi;

    include!(env!("CONBINDER_BINDINGS"));
}

/// The owner of this module's `file_operations`, which keeps it loaded while such a file is open.
#[cfg(MODULE)]
const THIS_MODULE: *mut bindings::module = &raw mut bindings::__this_module;
#[cfg(not(MODULE))]
const THIS_MODULE: *mut bindings::module = core::ptr::null_mut();

/// Turns `result` into the return value of a C callback.
fn to_errno(result: kernel::error::Result) -> kernel::ffi::c_int {
    result.map_or_else(|error| error.to_errno(), |()| 0)
}
