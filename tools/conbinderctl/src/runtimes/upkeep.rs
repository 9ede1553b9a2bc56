// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Keeps the recipes in step with the devices.

use super::directory::{create_directory, ids_in, remove_file, replace_file, Directory};
use super::handover;
use crate::module::{self, file_error, Node, Status};
use crate::{binderfs, output};
use anyhow::{Context, Result};
use conbinder_container::{Id, HOST};
use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const STATE: &str = "/run/conbinder";
const LOCK: &str = "/run/conbinder/recipes.lock";
/// The directories that root has named with `--output-dir`.
const OTHER_DIRECTORIES: &str = "/run/conbinder/recipe-directories.json";

/// udev prunes some time after a device has gone, when `create` may be making it anew.
pub fn lock() -> Result<File> {
    create_directory(Path::new(STATE))?;
    let mut options = File::options();
    let file = options.append(true).create(true).mode(0o600).open(LOCK);
    let file = file.map_err(|error| file_error("open", LOCK, error))?;
    rustix::fs::flock(&file, rustix::fs::FlockOperation::LockExclusive)?;
    Ok(file)
}

fn other_directories() -> Vec<Directory> {
    let text = fs::read_to_string(OTHER_DIRECTORIES).unwrap_or_default();
    serde_json::from_str(&text).unwrap_or_default()
}

pub fn known_directories() -> Vec<Directory> {
    [Directory::usual().into(), other_directories()].concat()
}

/// Has the files in `directory` follow their devices too, until the next boot.
pub fn remember(directory: &Directory) -> Result<()> {
    if known_directories().contains(directory) {
        return Ok(());
    }
    let mut others = other_directories();
    others.retain(|other| other.path.exists());
    others.push(directory.clone());
    let text = serde_json::to_string(&others);
    let text = text.with_context(|| format!("cannot record {:?}", directory.path))?;
    replace_file(Path::new(OTHER_DIRECTORIES), &text)
}

pub fn guests() -> Result<Vec<Id>> {
    let containers = Status::read()?.containers.into_iter();
    let ids = containers.map(|container| container.id);
    Ok(ids.filter(|&id| id != HOST).collect())
}

/// Writes the recipes of a device that has just been made. Its pair is a new one.
pub fn introduce(id: Id) -> Result<()> {
    let _lock = lock()?;
    remove_pair(id)?;
    let devices = handover::of_container(id)?;
    for directory in Directory::usual() {
        directory.write(id, &devices)?;
    }
    Ok(())
}

/// Removes the recipes and the pair of a device that has been destroyed.
pub fn forget(id: Id) -> Result<()> {
    // Where the lock cannot be had, there is seldom anything to remove.
    let _lock = lock().ok();
    // Somebody has made it anew meanwhile.
    if Node::registered(id).is_ok() {
        return Ok(());
    }
    for directory in known_directories() {
        directory.remove(id)?;
    }
    remove_pair(id)
}

/// Removes whatever belongs to a device that is gone, as all are without the module.
pub fn prune() -> Result<()> {
    let _lock = lock()?;
    let guests = match guests() {
        Err(_) if !module::is_loaded() => Vec::new(),
        guests => guests?,
    };
    for directory in known_directories() {
        prune_directory(&directory, &guests)?;
    }
    prune_pairs(&guests)
}

pub fn prune_directory(directory: &Directory, guests: &[Id]) -> Result<()> {
    for id in directory.named_ids() {
        if !guests.contains(&id) {
            directory.remove(id)?;
        }
    }
    if Node::named("container").is_none() {
        directory.remove_switching()?;
    }
    Ok(())
}

pub fn prune_pairs(guests: &[Id]) -> Result<()> {
    for context in binderfs::CONTEXTS {
        let path_of = |id| binderfs::path(context, id);
        for id in ids_in(binderfs::MOUNT_POINT.as_ref(), path_of) {
            if !guests.contains(&id) {
                remove_node(&path_of(id))?;
            }
        }
    }
    Ok(())
}

fn link_of(node: &Path) -> PathBuf {
    Path::new(STATE).join(node.file_name().unwrap_or_default())
}

/// Gives a symbolic link to one of a pair's nodes, which is removed with that node.
pub fn link_to(node: &Path) -> Result<PathBuf> {
    let link = link_of(node);
    match std::os::unix::fs::symlink(node, &link) {
        Err(error) if !link.is_symlink() => Err(file_error("create", &link, error)),
        _ => Ok(link),
    }
}

fn remove_node(node: &Path) -> Result<()> {
    remove_file(&link_of(node))?;
    remove_file(node)
}

fn remove_pair(id: Id) -> Result<()> {
    for context in binderfs::CONTEXTS {
        remove_node(&binderfs::path(context, id))?;
    }
    Ok(())
}

/// Gives every container its files in the usual directories, and renews those that it has elsewhere.
pub fn renew_all() -> Result<ExitCode> {
    prune()?;
    module::require()?;
    let _lock = lock()?;
    let others = other_directories();
    let others: Vec<_> = others.iter().map(|one| (one, one.containers())).collect();
    let usual = Directory::usual();
    let code = output::report_failures(guests()?.into_iter().map(|id| {
        let devices = handover::of_container(id)?;
        let having_it = others.iter().filter(|(_, ids)| ids.contains(&id));
        let mut directories = usual.iter().chain(having_it.map(|&(one, _)| one));
        directories.try_for_each(|directory| directory.write(id, &devices))
    }));
    for directory in known_directories().iter().filter(|one| one.path.exists()) {
        directory.write_switching()?;
    }
    Ok(code)
}
