// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The state of conbinder's units.

use crate::processes::Pid;
use anyhow::{bail, Context, Result};
use std::path::Path;
use std::process::Command;

pub const MANAGER: &str = "conbinder-manager.service";
pub const BACKING: &str = "conbinder-backing.service";

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Enabled,
    Disabled,
    /// The administrator has forbidden it.
    Masked,
    /// It is not installed, or systemd does not run the host.
    Unavailable,
}

#[derive(Clone, Copy)]
pub struct Unit {
    pub name: &'static str,
    pub state: State,
    /// Its main process, while it runs.
    pub pid: Option<Pid>,
}

pub fn is_running() -> bool {
    Path::new("/run/systemd/system").exists()
}

impl Unit {
    pub fn find(name: &'static str) -> Result<Self> {
        let properties = if is_running() {
            show(name)?
        } else {
            String::new()
        };
        let property = |key| properties.lines().find_map(|line| line.strip_prefix(key));
        let state = match property("UnitFileState=") {
            None | Some("") => State::Unavailable,
            Some("enabled") => State::Enabled,
            Some("masked" | "masked-runtime") => State::Masked,
            Some(_) => State::Disabled,
        };
        let pid = property("MainPID=").and_then(|pid| pid.parse().ok());
        Ok(Self {
            name,
            state,
            pid: pid.filter(|&pid| pid != 0),
        })
    }
}

fn show(unit: &str) -> Result<String> {
    let output = Command::new("systemctl")
        .args(["show", "--property=UnitFileState,MainPID", unit])
        .output()
        .context("cannot run systemctl")?;
    if !output.status.success() {
        let cause = String::from_utf8_lossy(&output.stderr);
        bail!("systemd does not tell about {unit}: {}", cause.trim());
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
