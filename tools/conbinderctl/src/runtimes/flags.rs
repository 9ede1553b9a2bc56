// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! `docker` and `nspawn`: the recipes that are command-line options.

use super::handover::{self, Handover};
use anyhow::Result;
use conbinder_container::Id;
use std::io::{self, IsTerminal};

/// `--device` alone loses to the real binder that `--privileged` copies from the host, and cannot
/// copy a binderfs node. A bind mount alone is not allowed in the device cgroup.
pub fn docker(Handover { node, name }: &Handover) -> String {
    let path = node.path.display();
    format!("--mount=type=bind,src={path},dst=/dev/{name} --device={path}")
}

/// systemd takes only paths under `/dev`, and knows this form without there being such a file.
pub fn nspawn(Handover { node, name }: &Handover) -> String {
    let (path, number) = (node.path.display(), node.number);
    format!("--bind={path}:/dev/{name} --property=DeviceAllow=/dev/char/{number}")
}

pub fn print(id: Id, options_for: fn(&Handover) -> String) -> Result<()> {
    let devices = handover::of_container(id).inspect_err(|_| {
        // `$(...)` drops the exit status, and a privileged container would start on the real
        // binder. An option that no runtime knows stops it.
        if !io::stdout().is_terminal() {
            println!("--conbinder-container-{id}-is-not-ready");
        }
    })?;
    let options: Vec<_> = devices.iter().map(options_for).collect();
    println!("{}", options.join(" "));
    if devices.len() == 1 {
        eprintln!("conbinderctl: {}", handover::missing_pair(&id.to_string()));
    }
    Ok(())
}
