// SPDX-License-Identifier: GPL-2.0

//! `services`: the lists of the host's manager and of the containers' own, by container.

use crate::manager::{converse, detect_dialects, own_manager_name, side_by_side};
use crate::module::{Manager, Node, Status};
use crate::output;
use crate::processes::{self, Pid};
use crate::shares::Shares;
use anyhow::{anyhow, bail, Context, Result};
use conbinder_binder::{Error, ServiceManager, Thread};
use conbinder_container::{current_container, Id, HOST, MAX_ID};
use conbinder_protocol::shares::{Entry, SharedName};
use serde::Serialize;
use std::collections::HashMap;
use std::process::ExitCode;
use std::time::Duration;

/// A manager's names, each with the pid that registered it if the manager tells.
type Listing = HashMap<String, Option<Pid>>;

#[derive(Serialize)]
struct Service {
    container: Id,
    name: String,
    registered_as: String,
    pid: Option<Pid>,
    command: Option<String>,
    /// The entries that share it.
    shares: Vec<String>,
    /// Which manager it is registered with.
    manager: Manager,
}

impl Service {
    fn of_host_manager(registered_as: &str, pid: Option<Pid>, shares: &Shares) -> Self {
        let (container, name) = split_prefix(registered_as).unwrap_or((HOST, registered_as));
        let entries = SharedName::parse(registered_as.as_bytes())
            .into_iter()
            .flat_map(|name| shares.of(name));
        Self {
            container,
            name: name.into(),
            registered_as: registered_as.into(),
            pid,
            command: pid.and_then(processes::command),
            shares: entries
                .map(|(key, access)| Entry::Share(key, access).to_string())
                .collect(),
            manager: Manager::Host,
        }
    }

    fn of_own_manager(container: Id, name: String, pid: Option<Pid>) -> Self {
        Self {
            container,
            registered_as: name.clone(),
            name,
            pid,
            command: pid.and_then(processes::command),
            shares: Vec::new(),
            manager: Manager::Own,
        }
    }
}

fn split_prefix(registered: &str) -> Option<(Id, &str)> {
    let (digits, name) = registered.strip_prefix("cb")?.split_once('_')?;
    let id: Id = digits.parse().ok().filter(|id| (1..=MAX_ID).contains(id))?;
    (digits == id.to_string() && !name.is_empty()).then_some((id, name))
}

fn fetch(thread: &mut Thread) -> Result<Listing, Error> {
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

fn list(id: Id, timeout: Duration) -> Result<Listing> {
    converse(&Node::of(id)?.path, timeout, fetch)
        .map_err(|failure| anyhow!("{failure}; `conbinderctl doctor` has the fix"))
}

/// The containers whose own manager runs, each with that manager's pid.
fn own_managers(hosts: &Listing) -> Vec<(Id, Option<Pid>)> {
    match Status::read() {
        Ok(status) => status
            .containers
            .iter()
            .filter(|container| container.runs_own_manager())
            .map(|container| (container.id, container.own_manager_pid))
            .collect(),
        // The status needs root, and the group conbinder may list services too.
        Err(_) => (1..=MAX_ID)
            .filter_map(|id| Some((id, *hosts.get(&own_manager_name(id))?)))
            .collect(),
    }
}

/// What is registered with a container's own manager.
fn own_services(
    (id, manager_pid): (Id, Option<Pid>),
    hosts: &Listing,
    shares: &Shares,
    timeout: Duration,
) -> Result<Vec<Service>> {
    let mut listing = list(id, timeout).with_context(|| format!("container {id}"))?;
    // The driver adds these to the container's list.
    listing.retain(|name, _| !(hosts.contains_key(name) && shares.reaches(name, id)));
    let our_pids = manager_pid.map(processes::pids_seen_by).unwrap_or_default();
    let services = listing.into_iter().map(|(name, pid)| {
        let pid = pid.and_then(|pid| our_pids.get(&pid).copied());
        Service::of_own_manager(id, name, pid)
    });
    Ok(services.collect())
}

/// An own manager that does not answer is reported, and the rest is still shown.
pub fn show(only: Option<Id>, timeout: Duration, json: bool) -> Result<ExitCode> {
    if let Some(id) = current_container().ok().filter(|&id| id != HOST) {
        bail!("this is container {id}, and the whole list is the host's to see");
    }
    let is_wanted = |id| only.is_none_or(|only| only == id);
    let shares = Shares::in_force()?;
    let mut hosts = list(HOST, timeout)?;
    let mut managers = own_managers(&hosts);
    for id in 1..=MAX_ID {
        hosts.remove(&own_manager_name(id));
    }
    let mut services: Vec<_> = hosts
        .iter()
        .map(|(name, &pid)| Service::of_host_manager(name, pid, &shares))
        .filter(|service| is_wanted(service.container))
        .collect();

    managers.retain(|&(id, _)| is_wanted(id));
    let answers = side_by_side(&managers, |&manager| {
        own_services(manager, &hosts, &shares, timeout)
    });
    let code = output::report_failures(answers.into_iter().map(|answer| {
        services.extend(answer?);
        Ok(())
    }));

    services.sort_by(|a, b| (a.container, &a.name).cmp(&(b.container, &b.name)));
    if json {
        output::json(&services)?;
    } else {
        print_table(services);
    }
    Ok(code)
}

fn print_table(services: Vec<Service>) {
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
