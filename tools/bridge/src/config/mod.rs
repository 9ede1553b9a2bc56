// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The configuration: this bridge, its peers, and the sharing map.

mod check;
mod source;
mod values;

pub use source::{Error, Source};
pub use values::{Name, Release};

use crate::carrier::{Account, Address};
use crate::limits::Limits;
use crate::terms::{DebugCommand, Role, Terms};
use crate::tls::Pin;
use crate::wire::Descriptors;
use serde::Deserialize;
use std::path::PathBuf;
use values::parsed;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub name: Name,
    pub device: PathBuf,
    #[serde(default, deserialize_with = "parsed")]
    pub dialect: Option<Release>,
    pub key: Option<PathBuf>,
    pub control: Option<PathBuf>,
    #[serde(default)]
    pub listen: Vec<Address>,
    pub xmpp: Option<Account>,
    pub manager: Option<Manager>,
    #[serde(default)]
    pub limits: Limits,
    #[serde(default, rename = "peer")]
    pub peers: Vec<Peer>,
    #[serde(default, rename = "export")]
    pub exports: Vec<Export>,
    #[serde(default, rename = "import")]
    pub imports: Vec<Import>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manager {
    pub uids: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Peer {
    pub name: Name,
    pub connect: Option<Address>,
    /// Who the peer is on every carrier but `unix`.
    #[serde(default, deserialize_with = "parsed")]
    pub pin: Option<Pin>,
    /// Who the peer is on `unix`.
    pub uid: Option<u32>,
    /// The peer's dialect, where it differs from ours.
    #[serde(default, deserialize_with = "parsed")]
    pub dialect: Option<Release>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Export {
    pub service: Name,
    pub peers: Vec<Name>,
    pub codes: Option<Vec<u32>>,
    pub start: Option<Vec<String>>,
    #[serde(default)]
    pub descriptors: Descriptors,
    #[serde(default)]
    pub debug: Vec<DebugCommand>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Import {
    pub peer: Name,
    pub service: Name,
    #[serde(rename = "as")]
    pub alias: Option<Name>,
    pub uids: Option<Vec<u32>>,
    #[serde(default)]
    pub replace: bool,
    #[serde(default)]
    pub debug: Vec<DebugCommand>,
}

impl Export {
    pub fn terms(&self, peer: &Name) -> Terms {
        Terms {
            peer: peer.to_string(),
            service: self.service.to_string(),
            role: Role::Exporter {
                codes: self.codes.clone(),
                descriptors: self.descriptors,
            },
            debug: self.debug.clone(),
        }
    }
}

impl Import {
    pub fn terms(&self) -> Terms {
        Terms {
            peer: self.peer.to_string(),
            service: self.service.to_string(),
            role: Role::Importer {
                local_name: self.local_name(),
                uids: self.uids.clone(),
                replace: self.replace,
            },
            debug: self.debug.clone(),
        }
    }

    pub fn local_name(&self) -> String {
        match &self.alias {
            Some(alias) => alias.to_string(),
            None => format!("{}/{}", self.peer, self.service),
        }
    }
}

impl Config {
    pub fn peer(&self, name: &str) -> Option<&Peer> {
        self.peers.iter().find(|peer| *peer.name == *name)
    }

    pub fn exports_to<'a>(&'a self, peer: &'a Name) -> impl Iterator<Item = &'a Export> {
        self.exports
            .iter()
            .filter(|export| export.peers.contains(peer))
    }

    pub fn export<'a>(&'a self, peer: &'a Name, service: &str) -> Option<&'a Export> {
        self.exports_to(peer)
            .find(|export| *export.service == *service)
    }

    pub fn imports_from<'a>(&'a self, peer: &'a Name) -> impl Iterator<Item = &'a Import> {
        self.imports.iter().filter(|import| import.peer == *peer)
    }

    /// Whether this configuration would open a lane on these very terms.
    pub fn allows(&self, terms: &Terms) -> bool {
        let (Ok(peer), Ok(service)) = (terms.peer.parse(), terms.service.parse::<Name>()) else {
            return false;
        };
        if let Role::Exporter { .. } = terms.role {
            return self
                .export(&peer, &service)
                .is_some_and(|export| export.terms(&peer) == *terms);
        }
        let on_demand = self.import_on_demand(&peer, &service);
        let mut imports = self.imports.iter().chain(&on_demand);
        imports.any(|import| import.terms() == *terms)
    }

    /// The import that serves a request to the manager: the configured one, with its rules, or
    /// else one for the manager's users alone.
    pub fn import_on_demand(&self, peer: &Name, service: &Name) -> Option<Import> {
        let matches = |import: &&Import| import.peer == *peer && import.service == *service;
        if let Some(configured) = self.imports.iter().find(matches) {
            return Some(configured.clone());
        }
        let import = Import {
            peer: peer.clone(),
            service: service.clone(),
            alias: None,
            uids: Some(self.manager.as_ref()?.uids.clone()),
            replace: false,
            debug: Vec::new(),
        };
        let name = import.local_name();
        let is_taken = self.imports.iter().any(|other| other.local_name() == name);
        (!is_taken).then_some(import)
    }

    /// The first key that differs from `running` and that a reload cannot apply.
    pub fn needs_restart(&self, running: &Self) -> Option<&'static str> {
        let changes = [
            ("name", self.name != running.name),
            ("device", self.device != running.device),
            ("dialect", self.dialect != running.dialect),
            ("key", self.key != running.key),
            ("control", self.control != running.control),
            ("listen", self.listen != running.listen),
            ("xmpp", self.xmpp != running.xmpp),
            (
                "manager",
                self.manager.is_some() != running.manager.is_some(),
            ),
            ("limits", self.limits != running.limits),
        ];
        changes
            .into_iter()
            .find_map(|(key, changed)| changed.then_some(key))
    }
}
