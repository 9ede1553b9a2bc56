// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The commands on the shares in force: `share`, `unshare` and `shared`.

use crate::apply::{by_hand, Origins};
use crate::names::Names;
use crate::share_files::spelling;
use crate::shares::{self, container_of, general_key, key_for, Shares};
use crate::{layouts, output};
use anyhow::{bail, Result};
use conbinder_container::Id;
use conbinder_protocol::shares::{Entry, Grant, Key, SharedName};
use serde_json::json;

fn parse_names(words: &[String]) -> Result<Vec<SharedName>> {
    let parse = |text: &String| match SharedName::parse(text.as_bytes()) {
        Ok(name) => Ok(name),
        Err(_) if text.contains([':', '@']) => {
            bail!(
                "{text:?}: give the name alone; --container stands for @ID, and :ro is the default"
            )
        }
        Err(error) => match conbinder_text::odd_character(text) {
            Some(cause) => bail!("{text:?}: {cause}"),
            None => bail!("{text:?}: {error}"),
        },
    };
    words.iter().map(parse).collect()
}

/// The general key of each name, or else its key for each of `containers`.
fn keys(names: &[SharedName], containers: &[Id]) -> Vec<Key> {
    if containers.is_empty() {
        return names.iter().copied().map(general_key).collect();
    }
    let keys_of = |&name| containers.iter().map(move |&id| key_for(name, id));
    names.iter().flat_map(keys_of).collect()
}

/// `share camera --except 1 2` would give container 2 the camera, and share a service called "2".
fn refuse_spelling(words: &[String], names_containers: bool) -> Result<()> {
    if words.len() < 2 {
        return Ok(());
    }
    let containers = Names::read();
    for (position, word) in words.iter().enumerate() {
        let is_named = names_containers && position > 0 && containers.id_of(word).is_some();
        let advice = if is_named || spelling::is_ids(word) {
            "list containers with commas, as in --container 1,2 or --except 1,2"
        } else if spelling::grant_meant_by(word).is_some() {
            "a share is read-only unless you give --writable"
        } else {
            continue;
        };
        bail!("{word:?} would be shared as a service: {advice}; if it is one, share it by itself");
    }
    Ok(())
}

pub fn share(words: &[String], containers: &[Id], except: &[Id], writable: bool) -> Result<()> {
    let names = parse_names(words)?;
    refuse_spelling(words, !containers.is_empty() || !except.is_empty())?;
    let grant = if writable {
        Grant::ReadWrite
    } else {
        Grant::ReadOnly
    };
    let keys = keys(&names, containers);
    let mut entries: Vec<_> = keys
        .iter()
        .map(|&key| Entry::granting(key, grant))
        .collect();
    for &name in &names {
        entries.extend(except.iter().map(|&id| Entry::Exclude(key_for(name, id))));
    }
    let shares = by_hand::change_shares(|_| Ok(entries))?;

    if containers.is_empty() {
        mention_earlier_exclusions(&shares, &names, except);
    }
    layouts::warn_about_shares(&keys);
    Ok(())
}

fn mention_earlier_exclusions(shares: &Shares, names: &[SharedName], except: &[Id]) {
    for &name in names {
        let mut ids = left_out(shares, name);
        ids.retain(|id| !except.contains(id));
        if !ids.is_empty() {
            let (name, containers) = (name.as_str(), output::containers(&ids));
            eprintln!("conbinderctl: {name} still leaves out {containers}");
        }
    }
}

fn left_out(shares: &Shares, name: SharedName) -> Vec<Id> {
    let exclusions = shares
        .of(name)
        .filter(|&(_, grant)| grant == Grant::Nothing);
    exclusions
        .filter_map(|(key, _)| container_of(&key))
        .collect()
}

fn sharing_entries(shares: &Shares, name: SharedName) -> Vec<String> {
    let sharing = shares
        .of(name)
        .filter(|&(_, grant)| grant != Grant::Nothing);
    sharing
        .map(|(key, grant)| Entry::granting(key, grant).to_string())
        .collect()
}

/// The driver removes what is not there in silence, and a misspelt name would stay shared.
fn check_removal(shares: &Shares, key: Key) -> Result<()> {
    let (name, general) = (key.name.as_str(), shares.general_grant(key.name));
    let others = output::some_of(&sharing_entries(shares, key.name));
    let writable = if general == Grant::ReadWrite {
        " --writable"
    } else {
        ""
    };
    match (shares.get(&key), container_of(&key)) {
        (Some(Grant::Nothing), Some(id)) if general != Grant::Nothing => {
            bail!("container {id} is left out of {name} already")
        }
        (Some(grant), Some(id)) if grant < general => bail!(
            "without {key}:ro, container {id} would get the general share, which is writable; to \
             leave it out, run `conbinderctl share {name}{writable} --except {id}`"
        ),
        (Some(_), _) => Ok(()),
        (None, _) if others.is_empty() => bail!("{key} is not shared"),
        (None, Some(id)) if general != Grant::Nothing => bail!(
            "there is no entry {key}, only {others}; to leave the container out, run \
             `conbinderctl share {name}{writable} --except {id}`"
        ),
        (None, _) => bail!("there is no entry {key}, only {others}"),
    }
}

pub fn unshare(words: &[String], containers: &[Id]) -> Result<()> {
    let names = parse_names(words)?;
    let keys = keys(&names, containers);
    let shares = by_hand::change_shares(|shares| {
        let removal = |&key| check_removal(shares, key).map(|()| Entry::Remove(key));
        keys.iter().map(removal).collect()
    })?;
    mention_files(&shares, &keys);

    let left = names
        .iter()
        .flat_map(|&name| sharing_entries(&shares, name));
    let left: Vec<_> = left.collect();
    if !left.is_empty() {
        eprintln!("conbinderctl: still shared as {}", output::some_of(&left));
    }
    Ok(())
}

/// Points to the line that a removal overrules.
fn mention_files(shares: &Shares, removed: &[Key]) {
    let origins = Origins::read(shares);
    let place = |&key| Some((key, origins.of_entry(key)?));
    if let Some((key, place)) = removed.iter().find_map(place) {
        eprintln!(
            "conbinderctl: {place} still has {key}, but it stays unshared, also after a reboot, \
             until you share it again"
        );
    }
}

/// Removes every entry, or what is shared with these containers alone.
pub fn unshare_all(containers: &[Id]) -> Result<()> {
    by_hand::change_shares(|shares| match containers {
        [] => Ok(vec![Entry::Clear]),
        _ => Ok(removals_for(shares, containers)),
    })?;
    Ok(())
}

fn removals_for(shares: &Shares, containers: &[Id]) -> Vec<Entry> {
    let given = containers.iter().flat_map(|&id| given_to(shares, id));
    given.map(|(key, _)| Entry::Remove(key)).collect()
}

/// What is shared with container `id` alone. The entries that limit it are not among that.
fn given_to(shares: &Shares, id: Id) -> impl Iterator<Item = (Key, Grant)> + '_ {
    shares.only_for(id).filter(|(key, _)| !shares.is_limit(key))
}

/// Removes what is shared with these ids alone, while they have no device.
pub fn unshare_all_of(containers: &[Id]) -> Result<()> {
    shares::write(removals_for(&Shares::in_force()?, containers))
}

/// Names what is shared by hand with container `id` alone, and says how to remove it.
pub fn leftovers(shares: &Shares, id: Id) -> Option<String> {
    let mut given = given_to(shares, id).peekable();
    given.peek()?;
    let origins = Origins::read(shares);
    let given = given.filter(|(key, _)| !origins.is_from_a_file(key));
    let given = given.map(|(key, grant)| shares::spell(key, grant));
    let given: Vec<_> = given.collect();
    if given.is_empty() {
        return None;
    }
    Some(format!(
        "{}; `conbinderctl unshare NAME --container {id}` removes one",
        output::some_of(&given)
    ))
}

pub fn show(json: bool) -> Result<()> {
    let shares = Shares::in_force()?;
    if !json {
        shares.entries().for_each(|entry| println!("{entry}"));
        return Ok(());
    }
    // An exclusion is no object of its own, which older scripts would take for a read-only share.
    let objects = shares.keys().into_iter().map(|key| {
        let mut object = json!({
            "name": key.name.as_str(),
            "container": container_of(&key),
            "writable": shares.get(&key) == Some(Grant::ReadWrite),
        });
        if key.container.is_none() {
            let except = left_out(&shares, key.name);
            if !except.is_empty() {
                object["except"] = except.into();
            }
        }
        object
    });
    output::json(&objects.collect::<Vec<_>>())
}
