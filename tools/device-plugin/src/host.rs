// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The node's module and its `conbinderctl`.

use crate::mounts;
use anyhow::{bail, Context, Result};
use conbinder_binder::Dialect;
use conbinder_container::Id;
use rustix::thread::{move_into_link_name_space, LinkNameSpaceType};
use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::process::Command;

const STATUS: &str = "/proc/conbinder/status";
const APPLIED: &str = "/run/conbinder/applied.json";
const PREFIX: &str = "/sys/module/conbinder/parameters/name";

/// Takes on the node's view of the file systems. No other thread may exist yet.
pub fn enter() -> Result<()> {
    if std::process::id() == 1 {
        bail!("--enter-host needs a pod with `hostPID: true`");
    }
    let enter = || -> Result<()> {
        let namespace = File::open("/proc/1/ns/mnt")?;
        move_into_link_name_space(namespace.as_fd(), Some(LinkNameSpaceType::Mount))?;
        Ok(())
    };
    enter().context("--enter-host needs a privileged container")
}

pub fn read(path: impl AsRef<Path>) -> Result<String> {
    fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.as_ref().display()))
}

/// The names that `conbinderctl apply` has given to containers.
fn names() -> HashMap<Id, String> {
    let text = fs::read_to_string(APPLIED).unwrap_or_default();
    let record: serde_json::Value = serde_json::from_str(&text).unwrap_or_default();
    let containers = record["containers"].as_object().into_iter().flatten();
    containers
        .filter_map(|(id, one)| Some((id.parse().ok()?, one["name"].as_str()?.into())))
        .collect()
}

/// Runs `conbinderctl`, which is the one that knows the recipes and their binderfs.
/// Returns what it has printed.
pub fn conbinderctl(arguments: &[&str]) -> Result<Vec<u8>> {
    let output = Command::new("conbinderctl").args(arguments).output();
    let output =
        output.context("cannot run conbinderctl: install conbinder's tools on the node")?;
    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        let (command, message) = (arguments.join(" "), message.trim().replace('\n', "; "));
        bail!("`conbinderctl {command}` failed: {message}");
    }
    Ok(output.stdout)
}

/// Waits until udev, if it runs, has applied its rules to new devices.
pub fn settle_udev() {
    if Path::new("/run/udev/control").exists() {
        // It also waits for unrelated devices, so running out of time is no failure.
        let _ = Command::new("udevadm")
            .args(["settle", "--timeout=5"])
            .output();
    }
}

/// What the module and the node's processes showed at one moment.
pub struct Snapshot {
    pub dialect: &'static Dialect,
    pub has_guarded_manager: bool,
    prefix: String,
    /// Of each container that has a device.
    opens: BTreeMap<Id, u64>,
    mount_holders: HashMap<Id, u32>,
    names: HashMap<Id, String>,
}

impl Snapshot {
    pub fn take() -> Result<Self> {
        if !Path::new(STATUS).exists() {
            bail!("the module is not loaded: run `conbinderctl doctor` on the node");
        }
        let (status, prefix) = (read(STATUS)?, read(PREFIX)?.trim().to_owned());
        let header = |key| status.lines().find_map(|line| line.strip_prefix(key));
        let dialect = header("dialect: ").and_then(Dialect::named);
        Ok(Self {
            dialect: dialect.context("the module's dialect is newer than this plugin")?,
            has_guarded_manager: header("isolation: ") == Some("enforced"),
            opens: status.lines().filter_map(parse_opens).collect(),
            mount_holders: mounts::holders(&prefix)?,
            names: names(),
            prefix,
        })
    }

    pub fn has(&self, id: Id) -> bool {
        self.opens.contains_key(&id)
    }

    pub fn node(&self, id: Id) -> PathBuf {
        format!("/dev/{}{id}", self.prefix).into()
    }

    pub fn attribute(&self, id: Id, name: &str) -> Result<String> {
        let path = format!("/sys/class/misc/{}{id}/{name}", self.prefix);
        Ok(read(path)?.trim().into())
    }

    /// A container with a name is somebody's, and so are its shares, even while it is stopped.
    pub fn require_free(&self, id: Id) -> Result<()> {
        if let Some(name) = self.names.get(&id) {
            bail!("it is not for pods: the node's file of containers names it {name:?}");
        }
        self.require_unused(id)
    }

    pub fn require_unused(&self, id: Id) -> Result<()> {
        let node = self.node(id);
        if let Some(pid) = self.mount_holders.get(&id) {
            bail!("{} is in use: process {pid} has it mounted", node.display());
        }
        if self.opens.get(&id).is_some_and(|&opens| opens > 0) {
            bail!("{} is in use: it is open", node.display());
        }
        Ok(())
    }
}

fn parse_opens(line: &str) -> Option<(Id, u64)> {
    let (id, fields) = line.strip_prefix("container ")?.split_once(": ")?;
    let mut fields = fields.split(' ');
    let opens = fields.find_map(|field| field.strip_prefix("opens="))?;
    Some((id.parse().ok()?, opens.parse().ok()?))
}
