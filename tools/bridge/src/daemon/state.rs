// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! What the daemon's threads share: the configuration in force, and the links.

use super::slots::Slots;
use crate::config::{Config, Peer};
use crate::device::{open_device, NoDevice};
use crate::link::Link;
use crate::tls::Key;
use conbinder_binder::{Device, Dialect, ServiceManager};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A link, with what the daemon knows of it.
pub struct Session {
    pub link: Link,
    pub peer: Peer,
    /// What the peer calls itself.
    pub identity: String,
    pub carrier: String,
    pub imports: Slots,
    /// Held while a catalogue is made, which takes threads.
    pub cataloguing: Mutex<()>,
}

pub struct State {
    dialect: &'static Dialect,
    key: Option<Key>,
    /// Where a reload reads the configuration, unless flags gave it.
    file: Option<PathBuf>,
    /// While a container's device is open, its dialect cannot change.
    _device: Arc<Device>,
    /// Taken before `sessions`, and before every lock of a link.
    config: Mutex<Arc<Config>>,
    /// Closed links stay until their threads have ended.
    sessions: Mutex<Vec<Arc<Session>>>,
    troubles: Mutex<Troubles>,
}

/// Why peers have no link.
#[derive(Default)]
struct Troubles {
    by_peer: BTreeMap<String, String>,
    /// The last caller that was not recognised, and so may have been any of them.
    stranger: Option<String>,
}

impl State {
    pub fn new(
        config: Config,
        file: Option<PathBuf>,
        device: Arc<Device>,
        dialect: &'static Dialect,
        key: Option<Key>,
    ) -> Self {
        Self {
            dialect,
            key,
            file,
            _device: device,
            config: Mutex::new(Arc::new(config)),
            sessions: Mutex::default(),
            troubles: Mutex::default(),
        }
    }

    pub fn dialect(&self) -> &'static Dialect {
        self.dialect
    }

    pub fn service_manager(&self) -> ServiceManager {
        ServiceManager::new(self.dialect)
    }

    pub fn key(&self) -> Option<&Key> {
        self.key.as_ref()
    }

    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    pub fn config(&self) -> Arc<Config> {
        self.config.lock().clone()
    }

    /// Runs `act`, which must not wait, with no reload in between. So whatever `act` allows is
    /// either allowed by the next configuration too, or there for the reload to revoke.
    pub fn with_config<T>(&self, act: impl FnOnce(&Config) -> T) -> T {
        act(&self.config.lock())
    }

    pub fn replace_config(&self, config: Arc<Config>) {
        *self.config.lock() = config;
    }

    /// An open whose calls fail once `link` has closed.
    pub fn open_device_for(&self, link: &Link) -> Result<Arc<Device>, NoDevice> {
        open_device(&self.config().device).inspect(|device| link.stop_at_close(device))
    }

    /// Every link, also those that are closing.
    pub fn sessions(&self) -> Vec<Arc<Session>> {
        self.sessions.lock().clone()
    }

    /// The peer's link, if it is up.
    pub fn session(&self, peer: &str) -> Option<Arc<Session>> {
        let is_up =
            |session: &&Arc<Session>| *session.peer.name == *peer && !session.link.is_closed();
        self.sessions.lock().iter().find(is_up).cloned()
    }

    pub fn add_session(&self, session: &Arc<Session>) {
        self.sessions.lock().push(session.clone());
        self.troubles.lock().by_peer.remove(&*session.peer.name);
    }

    pub fn remove_session(&self, session: &Arc<Session>) {
        self.sessions
            .lock()
            .retain(|other| !Arc::ptr_eq(other, session));
    }

    pub fn note_trouble(&self, peer: &str, reason: String) {
        self.troubles.lock().by_peer.insert(peer.into(), reason);
    }

    pub fn note_stranger(&self, reason: String) {
        self.troubles.lock().stranger = Some(reason);
    }

    /// What is known of why the peer has no link.
    pub fn troubles(&self, peer: &Peer) -> Vec<String> {
        let troubles = self.troubles.lock();
        let stranger = troubles.stranger.iter().filter(|_| peer.connect.is_none());
        let own = troubles.by_peer.get(&*peer.name);
        own.into_iter().chain(stranger).cloned().collect()
    }
}
