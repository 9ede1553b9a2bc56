// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! `metrics`: the status file, the shares and conbinder-manager's quotas, for Prometheus.

use super::registry::{is_conbinder_manager, Registry};
use crate::module::{Container, Manager, Status};
use crate::shares::Shares;
use conbinder_binder::fleet::Usage;
use conbinder_container::{Id, HOST};
use conbinder_protocol::refusal::Refusal;
use conbinder_protocol::shares::Grant;
use std::collections::BTreeMap;
use std::time::Duration;

/// A metric's labels, and its value.
type Sample = (Vec<(&'static str, String)>, u64);

/// The text format, version 0.0.4.
#[derive(Default)]
struct Page(String);

impl Page {
    /// Adds a metric, unless it has no samples. It is a counter if its name ends in `_total`.
    fn add(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = Sample>) {
        let mut samples = samples.into_iter().peekable();
        if samples.peek().is_none() {
            return;
        }
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.0 += &format!("# HELP conbinder_{name} {help}\n# TYPE conbinder_{name} {kind}\n");
        for (labels, value) in samples {
            let labels: Vec<_> = (labels.iter())
                .map(|(key, text)| format!("{key}=\"{}\"", escape(text)))
                .collect();
            self.0 += &format!("conbinder_{name}{{{}}} {value}\n", labels.join(","));
        }
    }
}

fn escape(label: &str) -> String {
    let label = label.replace('\\', "\\\\").replace('"', "\\\"");
    label.replace('\n', "\\n")
}

fn sample(id: Id, labels: &[(&'static str, &str)], value: impl Into<u64>) -> Sample {
    let mut all = vec![("container", id.to_string())];
    all.extend(labels.iter().map(|&(key, text)| (key, text.into())));
    (all, value.into())
}

/// It never fails, since a timer would then leave the last figures in place, as if they still held.
pub fn run(timeout: Duration) {
    let figures = crate::names::status().and_then(|status| Ok((status, Shares::in_force()?)));
    let is_up = figures.is_ok();
    let (status, shares) = figures.inspect_err(warn).unwrap_or_default();
    let mut page = Page::default();
    add_host(&mut page, &status, is_up);
    add_containers(&mut page, &status);
    add_requests(&mut page, &status);
    add_shares(&mut page, &status, &shares);
    add_manager(&mut page, &status, timeout);
    print!("{}", page.0);
}

fn warn(error: &anyhow::Error) {
    eprintln!("conbinderctl: warning: {error:#}");
}

fn guests(status: &Status) -> impl Iterator<Item = &Container> {
    status.containers.iter().filter(|one| one.id != HOST)
}

fn add_host(page: &mut Page, status: &Status, is_up: bool) {
    page.add(
        "up",
        "Whether the module is loaded, and its figures could be read.",
        [sample(HOST, &[], is_up)],
    );
    page.add(
        "isolation_enforced",
        "Whether the host's service manager is guarded.",
        [sample(HOST, &[], status.is_enforced())],
    );
    page.add(
        "strict",
        "Whether the module was loaded with strict=1.",
        [sample(HOST, &[], status.strict)],
    );
    page.add(
        "manager_starts_total",
        "How often a process has become the host's service manager on the host's device.",
        [sample(HOST, &[], status.manager_starts.unwrap_or(0))],
    );
}

fn add_containers(page: &mut Page, status: &Status) {
    page.add(
        "container_info",
        "A device's name, whose service manager it uses, and its Android release.",
        status.containers.iter().map(|one| {
            let labels = [
                ("name", one.name.as_deref().unwrap_or_default()),
                ("manager", one.manager.name()),
                ("dialect", &one.dialect),
            ];
            sample(one.id, &labels, true)
        }),
    );
    page.add(
        "opens",
        "How many opens the device has. A container without any is not running.",
        (status.containers.iter()).map(|one| sample(one.id, &[], one.opens)),
    );
    page.add(
        "own_manager_running",
        "Whether a container that is set to run its own service manager does.",
        guests(status)
            .filter(|one| one.manager == Manager::Own)
            .map(|one| sample(one.id, &[], one.runs_own_manager())),
    );
    page.add(
        "outlived_manager",
        "Whether the container has been running since before the host's manager last started.",
        guests(status).map(|one| {
            let has_outlived = one.since_start.is_some() && one.since_start < status.manager_starts;
            sample(one.id, &[], has_outlived)
        }),
    );
}

fn add_requests(page: &mut Page, status: &Status) {
    page.add(
        "requests_total",
        "Requests that went to the host's service manager, under a private or a shared name.",
        guests(status).flat_map(|one| {
            [("renamed", one.renamed), ("shared", one.shared)]
                .map(|(route, count)| sample(one.id, &[("route", route)], count))
        }),
    );
    page.add(
        "refused_total",
        "Requests and replies that the module refused.",
        (status.containers.iter()).map(|one| sample(one.id, &[], one.refused)),
    );
    page.add(
        "refusals_total",
        "The same, by reason.",
        status.containers.iter().flat_map(|one| {
            // Prometheus sees no increase in a counter that appears with its first count.
            let mut counts = BTreeMap::from(Refusal::ALL.map(|reason| (reason.key(), 0)));
            counts.extend(
                one.refused_for
                    .iter()
                    .map(|(reason, &count)| (&**reason, count)),
            );
            (counts.into_iter()).map(|(reason, count)| sample(one.id, &[("reason", reason)], count))
        }),
    );
}

fn add_shares(page: &mut Page, status: &Status, shares: &Shares) {
    // Each container has the general entries, but for those that one of its own replaces.
    let mut general = BTreeMap::<Grant, i64>::new();
    let mut changes = BTreeMap::<(Id, Grant), i64>::new();
    let mut last_general = None;
    for (key, grant) in shares.iter() {
        let Some(id) = key.container.map(|id| Id::from(id.get())) else {
            *general.entry(grant).or_default() += 1;
            last_general = Some((key.name, grant));
            continue;
        };
        *changes.entry((id, grant)).or_default() += 1;
        if let Some((_, replaced)) = last_general.filter(|&(name, _)| name == key.name) {
            *changes.entry((id, replaced)).or_default() -= 1;
        }
    }
    page.add(
        "shares",
        "How many names are shared with the container, for lookups only or for registering too.",
        guests(status).flat_map(|one| {
            [("ro", Grant::ReadOnly), ("rw", Grant::ReadWrite)].map(|(access, grant)| {
                let count =
                    general.get(&grant).unwrap_or(&0) + changes.get(&(one.id, grant)).unwrap_or(&0);
                sample(one.id, &[("access", access)], count.unsigned_abs())
            })
        }),
    );
}

fn add_manager(page: &mut Page, status: &Status, timeout: Duration) {
    let ask = || anyhow::Ok(Registry::new(status, timeout)?.usage()?);
    let answer = is_conbinder_manager(status).then(|| ask().inspect_err(warn));
    page.add(
        "manager_answers",
        "Whether conbinder-manager runs on the host's device, and has answered in time.",
        [sample(HOST, &[], matches!(answer, Some(Ok(_))))],
    );
    // A manager that hangs still holds its names, and a counter that dipped to 0 would count twice.
    if let Ok(usage) = answer.unwrap_or(Ok(Vec::new())) {
        add_usage(page, status, &usage);
    }
}

fn add_usage(page: &mut Page, status: &Status, usage: &[Usage]) {
    // The manager tells only of the containers that have used it.
    let mut add_count = |name, help, count: fn(&Usage) -> u64| {
        let mut counts: BTreeMap<Id, u64> =
            status.containers.iter().map(|one| (one.id, 0)).collect();
        counts.extend(
            usage
                .iter()
                .map(|one| (Id::from(one.container), count(one))),
        );
        page.add(
            name,
            help,
            counts.into_iter().map(|(id, count)| sample(id, &[], count)),
        );
    };
    add_count(
        "manager_names",
        "Names that the container has in conbinder-manager.",
        |one| one.names.into(),
    );
    add_count(
        "manager_callbacks",
        "Callbacks that the container has in conbinder-manager.",
        |one| one.callbacks.into(),
    );
    add_count(
        "manager_refusals_total",
        "Requests that conbinder-manager refused, for a quota or by its rules.",
        |one| one.refusals.into(),
    );
    add_count(
        "manager_kept_private_total",
        "Services of the container that did not get a shared name, because another had it.",
        |one| one.kept_private.into(),
    );
    let mut add_quota = |name, help, quota: fn(&Usage) -> u32| {
        // The host has no quotas.
        let limited = usage.iter().filter(|one| quota(one) != u32::MAX);
        page.add(
            name,
            help,
            limited.map(|one| sample(one.container.into(), &[], quota(one))),
        );
    };
    add_quota(
        "manager_name_quota",
        "How many names the container may have in conbinder-manager.",
        |one| one.name_quota,
    );
    add_quota(
        "manager_callback_quota",
        "How many callbacks the container may have in conbinder-manager.",
        |one| one.callback_quota,
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_end_its_value_or_its_line() {
        let mut page = Page::default();
        let name = "a\\\"} 1\nconbinder_forged 1";
        page.add("x_total", "Help.", [sample(7, &[("name", name)], 2u64)]);
        let lines: Vec<_> = page.0.lines().collect();
        assert_eq!(
            lines,
            [
                "# HELP conbinder_x_total Help.",
                "# TYPE conbinder_x_total counter",
                r#"conbinder_x_total{container="7",name="a\\\"} 1\nconbinder_forged 1"} 2"#,
            ]
        );
    }
}
