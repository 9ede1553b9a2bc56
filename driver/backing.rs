// SPDX-License-Identifier: GPL-2.0

//! Where the real binder device is.
//!
//! Inside a container `/dev/binder` is the virtual device, or any file that its owner likes. So
//! the path is never looked up in an opener's mount namespace: at load it is looked up in the
//! loader's, and if it is missing then or removed later, from the host's root.

use kernel::{
    prelude::*,
    sync::{new_mutex, Mutex},
};

use crate::sys::{file::Path, ratelimit::RateLimit};

const USUAL_PLACES: [&CStr; 2] = [c"/dev/binder", c"/dev/binderfs/binder"];

struct State {
    found: Option<(&'static CStr, Path)>,
    /// The device numbers of conbinder's own nodes. Forwarding to one would never end.
    own_nodes: KVec<u32>,
}

impl State {
    /// Says what is wrong with `path` as the real device, if anything.
    fn objection(&self, path: &Path) -> Option<&'static str> {
        if path.is_unlinked() {
            return Some("it has been removed");
        }
        match path.character_device() {
            None => Some("it is not a character device"),
            Some(number) if self.own_nodes.contains(&number) => Some("it is conbinder's own node"),
            Some(_) => None,
        }
    }

    /// Makes sure that `found` is a usable device among `names`, or says why there is none.
    fn resolve(
        &mut self,
        names: impl Iterator<Item = &'static CStr>,
        look_up: fn(&CStr) -> Result<Path>,
    ) -> Result<Path, &'static str> {
        match &self.found {
            Some((_, path)) if self.objection(path).is_none() => return Ok(path.clone()),
            _ => self.found = None,
        }
        let mut reason = "it does not exist";
        for (name, path) in names.filter_map(|name| Some((name, look_up(name).ok()?))) {
            match self.objection(&path) {
                Some(objection) => reason = objection,
                None => return Ok(self.found.insert((name, path)).1.clone()),
            }
        }
        Err(reason)
    }
}

#[pin_data]
pub(crate) struct Backing {
    /// The `backing` parameter, if it was given.
    chosen: Option<&'static CStr>,
    #[pin]
    state: Mutex<State>,
    #[pin]
    log: RateLimit,
}

fn candidates(chosen: Option<&'static CStr>) -> impl Iterator<Item = &'static CStr> {
    let usual = USUAL_PLACES.into_iter().filter(move |_| chosen.is_none());
    Iterator::chain(chosen.into_iter(), usual)
}

impl Backing {
    pub(crate) fn new(chosen: Option<&'static CStr>) -> impl PinInit<Self> {
        let mut state = State {
            found: None,
            own_nodes: KVec::new(),
        };
        // It may well come later, and always does when conbinder is built in.
        let _ = state.resolve(candidates(chosen), Path::here);
        pin_init!(Self {
            chosen,
            state <- new_mutex!(state, "Backing::state"),
            log <- RateLimit::new(),
        })
    }

    /// The real device, or `ENODEV` and a log line.
    pub(crate) fn path(&self) -> Result<Path> {
        let found = (self.state.lock()).resolve(candidates(self.chosen), Path::on_host);
        found.map_err(|reason| {
            let [first, second] = USUAL_PLACES;
            if self.log.allows() {
                match self.chosen {
                    Some(name) => pr_warn!("no binder at backing={}: {}\n", name, reason),
                    None => pr_warn!("no binder at {} or {}: {}\n", first, second, reason),
                }
            }
            ENODEV
        })
    }

    /// Logs that opening the real device gave `error`.
    pub(crate) fn report(&self, error: Error) {
        if self.log.allows() {
            pr_warn!("cannot open {} as binder: {:?}\n", self.name(), error);
        }
    }

    /// The name of the real device, or the first that is tried while there is none.
    pub(crate) fn name(&self) -> &'static CStr {
        let mut state = self.state.lock();
        let _ = state.resolve(candidates(self.chosen), Path::on_host);
        let found = state.found.as_ref().map(|&(name, _)| name);
        found.or(self.chosen).unwrap_or(USUAL_PLACES[0])
    }

    pub(crate) fn add_own_node(&self, number: u32) -> Result {
        Ok(self.state.lock().own_nodes.push(number, GFP_KERNEL)?)
    }

    pub(crate) fn remove_own_node(&self, number: u32) {
        self.state.lock().own_nodes.retain(|own| *own != number);
    }
}
