// SPDX-License-Identifier: GPL-2.0

//! `BINDER_FREEZE` and `BINDER_GET_FROZEN_INFO`, by a container's own pids.
//!
//! Binder takes a pid of the initial namespace, and acts on any process that has it. Here the pid
//! is the caller's, and must be that of a member of the caller's container.

use kernel::{prelude::*, uapi};

use crate::device::connection::Connection;
use crate::sys::{scratch, user, Pid};

/// Both arguments are a pid and two more words.
const ARGUMENT_SIZE: usize = size_of::<uapi::binder_freeze_info>();
static_assert!(ARGUMENT_SIZE == size_of::<uapi::binder_frozen_status_info>());

type Argument = [u8; ARGUMENT_SIZE];

/// Fetches an argument and puts the global pid into it. Also returns the caller's own pid.
fn translate(connection: &Connection, address: u64) -> Result<(Argument, i32)> {
    let mut argument: Argument = user::read(address)?;
    let pid = argument.first_chunk_mut().ok_or(EINVAL)?;
    let local = i32::from_ne_bytes(*pid);
    let target = Pid::find(local).ok_or(EINVAL)?;
    let membership = connection.driver.members.of(&target);
    if !membership.is_some_and(|membership| membership.includes(connection.tenant.id())) {
        return Err(EINVAL);
    }
    *pid = target.global_number().to_ne_bytes();
    Ok((argument, local))
}

pub(super) fn freeze(connection: &Connection, address: u64) -> Result {
    if !scratch::CAN_SEAL && connection.driver.is_isolating() {
        return Err(EPERM);
    }
    let (argument, _) = translate(connection, address)?;
    // From writable memory, another thread could swap in a host's pid after the check.
    let mut slot = connection.scratch.sealed_slot(ARGUMENT_SIZE)?;
    slot.fill_sealed(&argument)?;
    connection.real.ioctl(uapi::BINDER_FREEZE, slot.address())
}

/// Binder writes its answer into the argument, so this one cannot be sealed. A race can read
/// whether another process is frozen, but change nothing.
pub(super) fn frozen_info(connection: &Connection, address: u64) -> Result {
    let (argument, local) = translate(connection, address)?;
    user::write(address, &argument)?;
    let answered = connection.real.ioctl(uapi::BINDER_GET_FROZEN_INFO, address);
    user::write(address, &local.to_ne_bytes())?;
    answered
}
