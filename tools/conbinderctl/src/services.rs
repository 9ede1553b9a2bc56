// SPDX-License-Identifier: GPL-2.0

//! `services`: the manager's whole list, sorted by whose namespace each name is in.

use crate::manager::{converse, detect_dialects};
use crate::module::Node;
use crate::output;
use crate::shares::Shares;
use anyhow::{anyhow, bail, Result};
use conbinder_binder::{Error, ServiceManager, Thread};
use conbinder_container::{current_container, Id, HOST, MAX_ID};
use conbinder_protocol::whitelist::{Entry, SharedName};
use serde::Serialize;
use std::collections::HashMap;
use std::fs;
use std::time::Duration;

#[derive(Serialize)]
struct Service {
    container: Id,
    name: String,
    registered_as: String,
    pid: Option<i32>,
    command: Option<String>,
    /// The whitelist's entries for it.
    shares: Vec<String>,
}

impl Service {
    fn new(registered_as: String, pid: Option<i32>, shares: &Shares) -> Self {
        let (container, name) = split_prefix(&registered_as).unwrap_or((HOST, &registered_as));
        let command = pid.and_then(|pid| fs::read_to_string(format!("/proc/{pid}/comm")).ok());
        let entries = SharedName::parse(registered_as.as_bytes())
            .into_iter()
            .flat_map(|name| shares.of(name));
        Self {
            container,
            name: name.into(),
            pid,
            command: command.map(|command| command.trim_end().into()),
            shares: entries
                .map(|(key, access)| Entry::Share(key, access).to_string())
                .collect(),
            registered_as,
        }
    }
}

fn split_prefix(registered: &str) -> Option<(Id, &str)> {
    let (digits, name) = registered.strip_prefix("cb")?.split_once('_')?;
    let id: Id = digits.parse().ok().filter(|id| (1..=MAX_ID).contains(id))?;
    (digits == id.to_string() && !name.is_empty()).then_some((id, name))
}

fn fetch(thread: &mut Thread) -> Result<Vec<(String, Option<i32>)>, Error> {
    let manager = ServiceManager::new(detect_dialects(thread)?.last().ok_or(Error::Malformed)?);
    let pids: HashMap<_, _> = match manager.debug_info(thread) {
        Err(Error::Unsupported | Error::Exception(..)) => HashMap::new(),
        found => found?.into_iter().filter(|&(_, pid)| pid > 0).collect(),
    };
    let with_pid = |name: String| {
        let pid = pids.get(&name).copied();
        (name, pid)
    };
    Ok(manager.list(thread)?.into_iter().map(with_pid).collect())
}

pub fn show(only: Option<Id>, timeout: Duration, json: bool) -> Result<()> {
    if let Some(id) = current_container().ok().filter(|&id| id != HOST) {
        bail!("this is container {id}, and the whole list is the host's to see");
    }
    let shares = Shares::in_force()?;
    let found = converse(&Node::of(HOST)?.path, timeout, fetch)
        .map_err(|failure| anyhow!("{failure}; `conbinderctl doctor` has the fix"))?;
    let services = found
        .into_iter()
        .map(|(name, pid)| Service::new(name, pid, &shares));
    let mut services: Vec<_> = services
        .filter(|service| only.is_none_or(|id| id == service.container))
        .collect();
    services.sort_by(|a, b| (a.container, &a.name).cmp(&(b.container, &b.name)));
    if json {
        return output::json(&services);
    }

    // Containers choose these words, and a terminal would obey their control characters.
    let harmless = |text: String| text.escape_debug().to_string();
    let rows = services.into_iter().map(|service| {
        [
            service.container.to_string(),
            harmless(service.name),
            output::cell(service.pid),
            output::cell(service.command.map(harmless)),
            service.shares.join(" "),
        ]
    });
    output::table(["ID", "NAME", "PID", "COMMAND", "SHARED AS"], rows);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::split_prefix;

    #[test]
    fn only_the_drivers_own_prefixes_mark_a_container() {
        assert_eq!(split_prefix("cb12_cb3_x"), Some((12, "cb3_x")));
        for hosts in [
            "cb0_x", "cb01_x", "cb+1_x", "cb1000_x", "cb1_", "cb_x", "power",
        ] {
            assert_eq!(split_prefix(hosts), None, "{hosts}");
        }
    }
}
