// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Removes a stopped container's names from the host's service manager.
//!
//! A name goes when its object dies. But a container can register an object of somebody else's,
//! such as a shared service, and that name would greet the next pod. No call removes another's
//! name, so the plugin registers an object of its own in its place, and lets that die.

use anyhow::{anyhow, bail, Context, Result};
use conbinder_binder::{fleet, Device, Dialect, Error, Object, ServiceManager, Thread};
use conbinder_binder::{Handler, Parcel, Transaction};
use conbinder_container::Id;
use std::path::Path;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(100);
/// Few, since the other containers wait meanwhile, and the caller tries again later.
const ROUNDS: usize = 10;

/// The object that takes a name's place. rsb_hub accepts none that does not tell its interface.
struct Placeholder;

impl Handler for Placeholder {
    fn transaction<'d>(&self, thread: &mut Thread<'d>, call: Transaction<'d>) -> Result<(), Error> {
        if call.is_one_way() {
            return Ok(());
        }
        thread.reply(Ok(Parcel::default().string("conbinder.IPlaceholder")))
    }
}

pub fn clear(host_device: &Path, dialect: &'static Dialect, id: Id) -> Result<()> {
    let mut names = Vec::new();
    for _ in 0..ROUNDS {
        names = displace_in_time(host_device, dialect, id)?;
        if names.is_empty() {
            return Ok(());
        }
        thread::sleep(PAUSE);
    }
    bail!("the host's service manager keeps the name {:?}", names[0]);
}

/// Runs [`displace`] on an open of its own, and gives up on a manager that hangs.
fn displace_in_time(path: &Path, dialect: &'static Dialect, id: Id) -> Result<Vec<String>> {
    let device = Device::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let (sender, receiver) = mpsc::channel();
    let result = thread::scope(|scope| {
        let worker = scope.spawn(|| {
            let manager = ServiceManager::new(dialect);
            let mut thread = Thread::with_handler(&device, &Placeholder);
            sender.send(displace(manager, &mut thread, id))
        });
        let result = receiver.recv_timeout(PATIENCE);
        while result.is_err() && !worker.is_finished() {
            device.stop();
            thread::sleep(PAUSE);
        }
        result
    });
    match result {
        Ok(Ok(names)) => Ok(names),
        // The names have gone with the manager.
        Ok(Err(Error::Dead)) => Ok(Vec::new()),
        Ok(Err(error)) => Err(anyhow!("cannot clear its names: {error}")),
        Err(_) => Err(anyhow!("the host's service manager does not answer")),
    }
}

/// Returns the names that the container had.
fn displace(manager: ServiceManager, thread: &mut Thread, id: Id) -> Result<Vec<String>, Error> {
    let prefix = format!("cb{id}_");
    // conbinder-manager leaves the containers' names out of a list that would be too long.
    let mut names = match fleet::names(thread) {
        Err(Error::Unsupported) => manager.list(thread)?,
        entries => entries?.into_iter().map(|(name, _)| name).collect(),
    };
    names.retain(|name| name.starts_with(&prefix));
    // The bare prefix stands for the container's own manager, and dies with that.
    for name in names.iter().filter(|&name| *name != prefix) {
        match manager.add(thread, name, Object::Node(1)) {
            // rsb_hub refuses to replace another user's name. The next list tells if it stays.
            Ok(()) | Err(Error::Exception(..)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(names)
}
