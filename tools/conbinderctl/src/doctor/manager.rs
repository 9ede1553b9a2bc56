// SPDX-License-Identifier: GPL-2.0

//! A real round trip to the service manager, and its dialect.

use super::Report;
use crate::manager::{converse, detect_dialects, Failure};
use crate::module::{Node, Status};
use anyhow::Result;
use conbinder_binder::{system_dialect, ServiceManager};
use conbinder_container::HOST;
use std::path::Path;
use std::time::Duration;

pub(super) fn check_from_host(
    report: &mut Report,
    status: &Status,
    timeout: Duration,
) -> Result<()> {
    let node = Node::of(HOST)?.path;
    let spoken = match converse(&node, timeout, detect_dialects) {
        Ok(spoken) => spoken,
        Err(failure) => {
            explain(report, &failure, &node);
            return Ok(());
        }
    };
    report.ok("manager", format!("it answers through {}", node.display()));

    let names: Vec<_> = spoken.iter().map(|dialect| dialect.name).collect();
    let configured = status.dialect.as_str();
    match names.first() {
        _ if names.contains(&configured) => {
            report.ok("dialect", format!("the manager speaks {configured}"))
        }
        Some(first) => report.broken(
            "dialect",
            format!(
                "the manager speaks {}, but the module has {configured}",
                names.join(" or ")
            ),
            format!(
                "put `options conbinder dialect={first}` in /etc/modprobe.d/conbinder-local.conf \
                 and reload the module"
            ),
        ),
        None => report.broken(
            "dialect",
            "the manager speaks no dialect that conbinder knows",
            "run the servicemanager of Android 4 to 16, or rsb_hub; not a hw- or vndservicemanager",
        ),
    }
    Ok(())
}

/// The driver would refuse the probes for a dialect here, so this only asks for a list.
pub(super) fn check_from_container(report: &mut Report, device: &Path, timeout: Duration) {
    let manager = match system_dialect() {
        Ok(dialect) => ServiceManager::new(dialect),
        Err(error) => return report.warn("manager", error, "run the doctor on the host"),
    };
    // Without /sys the dialect is a guess, but a ping is the same in all of them.
    let knows_dialect = crate::module::parameter("dialect").is_ok();
    let answer = converse(device, timeout, move |thread| {
        manager.ping(thread)?;
        knows_dialect.then(|| manager.list(thread)).transpose()
    });
    match answer {
        Ok(Some(names)) => report.ok(
            "manager",
            format!("it answers, and lists {} services", names.len()),
        ),
        Ok(None) => report.ok("manager", "it answers"),
        Err(failure) => explain(report, &failure, Path::new("/dev/binder0")),
    }
}

fn explain(report: &mut Report, failure: &Failure, host_node: &Path) {
    let fix = match failure {
        Failure::Open(..) => {
            "dmesg says why; the parameter `backing` must name a real binder device".into()
        }
        Failure::Absent => format!(
            "start one on the host: `servicemanager {}`, or `mkdir -p /dev/binderfs; \
             rsb_hub --insecure-allow-all --device ../{}`",
            host_node.display(),
            host_node.file_name().unwrap_or_default().to_string_lossy(),
        ),
        Failure::Silent(_) => {
            "it is stopped or stuck: restart it, or allow more with --timeout".into()
        }
        Failure::Call(_) => "see the manager's log, and dmesg and the doctor on the host".into(),
    };
    report.broken("manager", failure.to_string(), fix);
}
