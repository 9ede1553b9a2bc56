// SPDX-License-Identifier: GPL-2.0

//! `cdi` and `lxc`: what a container runtime needs to know to hand over a container's devices.
//!
//! The files belong in `/run`, because device numbers change with every load of the module.

use crate::binderfs::{self, Binderfs};
use crate::module::{self, file_error, Node, Status};
use crate::output;
use anyhow::{anyhow, Result};
use conbinder_container::{Id, HOST};
use serde::Serialize;
use serde_json::json;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

pub const CDI_DIRECTORY: &str = "/run/cdi";
pub const LXC_DIRECTORY: &str = "/run/conbinder/lxc";
const CDI_KIND: &str = "conbinder/container";

/// A host's node, and the name that it has in the container's `/dev`.
struct Handover {
    node: Node,
    name: &'static str,
}

#[derive(Clone, Copy)]
pub enum Runtime {
    Cdi,
    Lxc,
}

#[derive(Serialize)]
struct Written {
    container: Id,
    file: PathBuf,
    devices: Vec<&'static str>,
    /// What the user adds to the runtime's command line or configuration.
    usage: String,
}

impl Runtime {
    fn file(self, directory: &Path, id: Id) -> PathBuf {
        directory.join(match self {
            Self::Cdi => format!("conbinder-{id}.json"),
            Self::Lxc => format!("{id}.conf"),
        })
    }

    fn write(self, directory: &Path, id: Id, devices: &[Handover]) -> Result<Written> {
        let file = self.file(directory, id);
        let usage = match self {
            Self::Cdi => {
                replace_file(&file, &cdi_spec(id, devices))?;
                format!("--device {CDI_KIND}={id}")
            }
            Self::Lxc => {
                replace_file(&file, &lxc_config(devices))?;
                format!("lxc.include = {}", file.display())
            }
        };
        let devices = devices.iter().map(|device| device.name).collect();
        Ok(Written {
            container: id,
            file,
            devices,
            usage,
        })
    }
}

pub fn describe(runtime: Runtime, ids: &[Id], directory: &Path, json: bool) -> Result<ExitCode> {
    let existing = Status::read()?
        .containers
        .into_iter()
        .map(|container| container.id);
    let ids = if ids.is_empty() {
        existing.filter(|&id| id != HOST).collect()
    } else {
        ids.to_vec()
    };
    let directory = &std::path::absolute(directory)?;
    fs::create_dir_all(directory).map_err(|error| file_error("create", directory, error))?;
    let binderfs = binderfs::is_supported().then(Binderfs::mount).transpose()?;

    let mut written = Vec::new();
    let code = output::report_failures(ids.into_iter().map(|id| {
        written.push(runtime.write(directory, id, &devices_of(id, binderfs.as_ref())?)?);
        Ok(())
    }));
    if let (Runtime::Lxc, Some(node)) = (runtime, Node::named("container")) {
        let config = lxc_config(&[Handover {
            node,
            name: "container",
        }]);
        replace_file(&directory.join("switching.conf"), &config)?;
    }

    if json {
        output::json(&written)?;
    } else if !written.is_empty() {
        let rows = written.into_iter().map(|written| {
            [
                written.container.to_string(),
                written.devices.join(","),
                written.usage,
            ]
        });
        output::table(["ID", "DEVICES", "USE WITH"], rows);
        if binderfs.is_none() {
            eprintln!(
                "conbinderctl: this kernel has no binderfs, so no hwbinder or vndbinder was made"
            );
        }
    }
    Ok(code)
}

/// Removes what [`describe`] made for a container in the usual places.
pub fn forget(id: Id) -> Result<()> {
    let files = [
        Runtime::Cdi.file(Path::new(CDI_DIRECTORY), id),
        Runtime::Lxc.file(Path::new(LXC_DIRECTORY), id),
    ];
    for path in files
        .into_iter()
        .chain(binderfs::CONTEXTS.map(|context| binderfs::path(context, id)))
    {
        match fs::remove_file(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(file_error("remove", path, error))
            }
            _ => {}
        }
    }
    Ok(())
}

fn devices_of(id: Id, binderfs: Option<&Binderfs>) -> Result<Vec<Handover>> {
    let mut devices = vec![Handover {
        node: Node::of(id)?,
        name: "binder",
    }];
    if let Some(binderfs) = binderfs {
        for name in binderfs::CONTEXTS {
            let path = binderfs.provide(name, id)?;
            let number = module::device_at(&path).map_err(|fault| anyhow!(fault))?;
            devices.push(Handover {
                node: Node { path, number },
                name,
            });
        }
    }
    Ok(devices)
}

/// A runtime makes `deviceNodes` anew with `mknod`, and a copy of a binderfs node does not open.
/// So the nodes that programs use are bind mounts, and the copies, under the host's names, are
/// there because CDI has no other way to a rule in the device cgroup.
fn cdi_spec(id: Id, devices: &[Handover]) -> String {
    let nodes = devices.iter().map(|Handover { node, .. }| {
        let copy = Path::new("/dev").join(node.path.file_name().unwrap_or_default());
        json!({ "path": copy, "hostPath": node.path, "permissions": "rw" })
    });
    let mounts = devices.iter().map(|Handover { node, name }| {
        json!({
            "hostPath": node.path,
            "containerPath": format!("/dev/{name}"),
            "type": "bind",
            "options": ["bind"],
        })
    });
    let spec = json!({
        // The first version that has `hostPath` and lets a name start with a digit.
        "cdiVersion": "0.5.0",
        "kind": CDI_KIND,
        "devices": [{
            "name": id.to_string(),
            "containerEdits": {
                "deviceNodes": nodes.collect::<Vec<_>>(),
                "mounts": mounts.collect::<Vec<_>>(),
            },
        }],
    });
    format!("{spec:#}\n")
}

fn lxc_config(devices: &[Handover]) -> String {
    let mut config =
        String::from("# Written by `conbinderctl lxc`, for this load of the module.\n");
    for Handover { node, name } in devices {
        let path = node.path.display();
        config += &format!("lxc.mount.entry = {path} dev/{name} none bind,create=file 0 0\n");
        config += &format!("lxc.cgroup2.devices.allow = c {} rw\n", node.number);
    }
    config
}

/// A runtime that reads at the same moment sees the old file or the new, never a part.
fn replace_file(path: &Path, content: &str) -> Result<()> {
    let draft = path.with_extension(format!("{}.new", std::process::id()));
    let file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o644)
        .open(&draft);
    file.and_then(|mut file| file.write_all(content.as_bytes()))
        .and_then(|()| fs::rename(&draft, path))
        .map_err(|error| file_error("write", path, error))
}
