// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! A list of shares, and the one that is in force.

pub mod handles;

use crate::module::{self, file_error};
use anyhow::{anyhow, bail, Result};
use conbinder_container::Id;
use conbinder_protocol::name::ContainerId;
use conbinder_protocol::shares::{Entry, Grant, Key, SharedName, MAX_ENTRIES};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Write};

const SHARED_SERVICES: &str = "/proc/conbinder/sharedservices";
pub const TOO_OLD_TO_EXCLUDE: &str = "the loaded module is too old to leave a container out of a \
    share: install the one that came with this conbinderctl, and reload it";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shares(BTreeMap<Key, Grant>);

/// The key of container `id`'s own entry for `name`.
pub fn key_for(name: SharedName, id: Id) -> Key {
    let container = ContainerId::new(id);
    Key { name, container }
}

pub fn general_key(name: SharedName) -> Key {
    let container = None;
    Key { name, container }
}

/// The one container that `key` is for.
pub fn container_of(key: &Key) -> Option<Id> {
    key.container.map(|id| id.get().into())
}

/// An entry with its suffix, which the driver leaves out for a writable one.
pub fn spell(key: Key, grant: Grant) -> String {
    format!("{key}:{}", grant.suffix())
}

impl Shares {
    pub fn in_force() -> Result<Self> {
        let text = module::read(SHARED_SERVICES)?;
        let parse = |line: &str| {
            Entry::parse(line.as_bytes())
                .map_err(|error| anyhow!("{SHARED_SERVICES}: {line}: {error}"))
        };
        text.lines().map(parse).collect()
    }

    pub fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Share(key, access) => self.set(key, access.into()),
            Entry::Exclude(key) => self.set(key, Grant::Nothing),
            Entry::Remove(key) => drop(self.0.remove(&key)),
            Entry::Clear => self.0.clear(),
        }
    }

    pub fn set(&mut self, key: Key, grant: Grant) {
        self.0.insert(key, grant);
    }

    pub fn get(&self, key: &Key) -> Option<Grant> {
        self.0.get(key).copied()
    }

    /// Adds the entries of `others`. Of two for one key, the one that gives less stays.
    pub fn include(&mut self, others: &Self) {
        for (key, grant) in others.iter() {
            self.set(key, self.get(&key).map_or(grant, |ours| ours.min(grant)));
        }
    }

    pub fn retain(&mut self, is_kept: impl Fn(&Key, Grant) -> bool) {
        self.0.retain(|key, &mut grant| is_kept(key, grant));
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Key, Grant)> + '_ {
        self.0.iter().map(|(&key, &grant)| (key, grant))
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> + '_ {
        self.iter().map(|(key, grant)| Entry::granting(key, grant))
    }

    /// The keys of the entries that share something.
    pub fn keys(&self) -> Vec<Key> {
        let sharing = self.iter().filter(|&(_, grant)| grant != Grant::Nothing);
        sharing.map(|(key, _)| key).collect()
    }

    /// The entries for `name`, the general one first.
    pub fn of(&self, name: SharedName) -> impl Iterator<Item = (Key, Grant)> + '_ {
        let container = Some(ContainerId::MAX);
        let all = general_key(name)..=Key { name, container };
        self.0.range(all).map(|(&key, &grant)| (key, grant))
    }

    /// The entries for container `id` alone.
    pub fn only_for(&self, id: Id) -> impl Iterator<Item = (Key, Grant)> + '_ {
        self.iter()
            .filter(move |(key, _)| container_of(key) == Some(id))
    }

    /// What holds for a container without an entry of its own for `name`.
    pub fn general_grant(&self, name: SharedName) -> Grant {
        self.get(&general_key(name)).unwrap_or(Grant::Nothing)
    }

    /// The entry at `key`, or else the general one.
    pub fn effective(&self, key: &Key) -> Grant {
        let own = self.get(key);
        own.unwrap_or_else(|| self.general_grant(key.name))
    }

    /// What holds for container `id`.
    pub fn grant(&self, name: SharedName, id: Id) -> Grant {
        self.effective(&key_for(name, id))
    }

    pub fn is_left_out(&self, name: SharedName, id: Id) -> bool {
        self.get(&key_for(name, id)) == Some(Grant::Nothing)
    }

    /// Whether the entry at `key` is there to give less, so that removing it could give more.
    pub fn is_limit(&self, key: &Key) -> bool {
        let is_less = |grant| grant == Grant::Nothing || grant < self.general_grant(key.name);
        self.get(key).is_some_and(is_less)
    }

    /// Whether container `id` may look `name` up.
    pub fn reaches(&self, name: &str, id: Id) -> bool {
        SharedName::parse(name.as_bytes()).is_ok_and(|name| self.grant(name, id) != Grant::Nothing)
    }

    /// The entries that turn these shares into `wanted`.
    pub fn changes_to(&self, wanted: &Self) -> Vec<Entry> {
        let gone = self.iter().filter(|(key, _)| wanted.get(key).is_none());
        let new = wanted
            .iter()
            .filter(|(key, grant)| self.get(key) != Some(*grant));
        gone.map(|(key, _)| Entry::Remove(key))
            .chain(new.map(|(key, grant)| Entry::granting(key, grant)))
            .collect()
    }
}

impl Extend<Entry> for Shares {
    fn extend<I: IntoIterator<Item = Entry>>(&mut self, entries: I) {
        entries.into_iter().for_each(|entry| self.apply(entry));
    }
}

impl FromIterator<Entry> for Shares {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        let mut shares = Self::default();
        shares.extend(entries);
        shares
    }
}

impl Serialize for Shares {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.entries().map(|entry| entry.to_string()))
    }
}

impl<'de> Deserialize<'de> for Shares {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // An earlier version may have recorded a name that can no longer be shared.
        let words = Vec::<String>::deserialize(deserializer)?.into_iter();
        Ok(words
            .flat_map(|word| Entry::parse(word.as_bytes()))
            .collect())
    }
}

/// Hands the entries to the driver in one `write`, which is all or nothing.
pub fn write(entries: impl IntoIterator<Item = Entry>) -> Result<()> {
    module::require()?;
    let text: String = entries
        .into_iter()
        .map(|entry| format!("{entry}\n"))
        .collect();
    let file = File::options().write(true).open(SHARED_SERVICES);
    match file.and_then(|mut file| file.write_all(text.as_bytes())) {
        Err(error) if error.kind() == ErrorKind::StorageFull => {
            bail!("the module holds at most {MAX_ENTRIES} shares")
        }
        // Every other entry is one that each version takes.
        Err(error) if error.kind() == ErrorKind::InvalidInput => bail!(TOO_OLD_TO_EXCLUDE),
        result => result.map_err(|error| file_error("write", SHARED_SERVICES, error)),
    }
}

#[cfg(test)]
impl Shares {
    pub fn from_words(text: &str) -> Self {
        let words = text.split_whitespace();
        words
            .map(|word| Entry::parse(word.as_bytes()).unwrap())
            .collect()
    }
}
