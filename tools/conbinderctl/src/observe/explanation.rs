// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! What a container's lookup of a name does, and why. It follows the module's `route.rs`.

use super::command_line;
use super::registry::{prefixed, Registered};
use crate::apply::{place, Origins};
use crate::module::{Container, Manager};
use crate::names::Names;
use crate::output;
use crate::services::split_prefix;
use crate::shares::{general_key, key_for, Shares};
use conbinder_binder::{lay_out_alike, Dialect};
use conbinder_container::Id;
use conbinder_protocol::escape::Escaped;
use conbinder_protocol::name::{is_name_character, ContainerId, MAX_NAME_LEN};
use conbinder_protocol::shares::{EntryError, Grant, Key, SharedName};
use serde::Serialize;

/// The names that a container has registered for itself.
pub enum Private {
    Known(Registered),
    /// It is set to have its own manager, and none runs.
    NoManager,
    /// Its own manager could not be asked, for this reason.
    Unknown(String),
}

/// The facts.
pub struct Lookup<'a> {
    pub container: &'a Container,
    pub name: &'a str,
    pub host_dialect: &'a str,
    /// The names that the host's manager has, if one runs.
    pub hosts: Option<&'a Registered>,
    pub private: &'a Private,
    /// Whether the host's manager has the name that the lookup reaches it with in its file.
    pub is_declared: bool,
    pub shares: &'a Shares,
    pub names: &'a Names,
    pub origins: &'a Origins,
}

#[derive(Serialize)]
pub struct Explanation<'a> {
    container: Id,
    container_name: Option<&'a str>,
    name: &'a str,
    /// As the tracepoints call it.
    route: &'static str,
    pub found: Option<bool>,
    pub findings: Vec<Finding>,
}

#[derive(Serialize)]
pub struct Finding {
    cause: &'static str,
    pub message: String,
    /// A command.
    pub fix: Option<String>,
}

fn finding(cause: &'static str, message: impl Into<String>, fix: Option<String>) -> Finding {
    Finding {
        cause,
        message: message.into(),
        fix,
    }
}

impl Finding {
    /// For what a file describes, says how to change the file in place of giving a command, whose
    /// effect would not last or would hide what the file says.
    fn or_edit(mut self, place: Option<String>, edit: &str) -> Self {
        if let Some(place) = place.filter(|_| self.fix.is_some()) {
            self.message += &format!(". At {place}, {edit}, and run `conbinderctl apply`");
            self.fix = None;
        }
        self
    }
}

/// A name as the trace shows it. Containers choose names, and a terminal would obey some.
pub fn harmless(name: &str) -> String {
    Escaped::<{ 2 * MAX_NAME_LEN }>::new(name.encode_utf16())
        .as_str()
        .into()
}

fn is_valid(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(is_name_character)
}

/// How far apart two names are, if near enough for one to be a slip for the other.
fn slip_distance(one: &str, other: &str) -> Option<usize> {
    const INSTANCE: &str = "/default";
    if one == other || one.len().abs_diff(other.len()) > INSTANCE.len() {
        return None;
    }
    let plain = |name: &str| name.strip_suffix(INSTANCE).unwrap_or(name).to_lowercase();
    let (one, other) = (plain(one), plain(other));
    let most = match one.len().max(other.len()) {
        0..=2 => 0,
        3..=7 => 1,
        _ => 2,
    };
    Some(strsim::osa_distance(&one, &other)).filter(|&distance| distance <= most)
}

impl<'a> Lookup<'a> {
    pub fn explain(&self) -> Explanation<'a> {
        let id = self.container.id;
        let mut findings = Vec::from_iter(self.obstacle());
        let refusal = self.refusal();
        let (route, is_there) = if self.shares.reaches(self.name, id) {
            self.explain_shared(&mut findings);
            ("shared", self.host_has_it())
        } else if let Some(refusal) = refusal {
            findings.push(refusal);
            ("refused", false)
        } else {
            self.explain_private(&mut findings);
            match self.container.manager {
                Manager::Host => ("renamed", self.has_its_own()),
                Manager::Own => ("own", self.has_its_own()),
            }
        };
        findings.extend(self.misfits());
        Explanation {
            container: id,
            container_name: self.names.of(id),
            name: self.name,
            route,
            found: match self.private {
                Private::NoManager => Some(false),
                Private::Unknown(_) => None,
                Private::Known(_) => Some(is_there),
            },
            findings,
        }
    }

    fn who(&self) -> String {
        self.names.label(self.container.id)
    }

    fn host_has_it(&self) -> bool {
        self.hosts.is_some_and(|hosts| hosts.contains(self.name))
    }

    fn has_its_own(&self) -> bool {
        matches!(self.private, Private::Known(names) if names.contains(self.name))
    }

    /// The entry for this name and `container`, if there is one.
    fn entry(&self, container: Option<Id>) -> Option<Grant> {
        let name = SharedName::parse(self.name.as_bytes()).ok()?;
        let container = container.and_then(ContainerId::new);
        self.shares.get(&Key { name, container })
    }

    /// `FILE:LINE`, if a file has the entry for this name and `container`.
    fn place_of_entry(&self, container: Option<Id>) -> Option<String> {
        let name = SharedName::parse(self.name.as_bytes()).ok()?;
        let key = container.map_or(general_key(name), |id| key_for(name, id));
        self.entry(container)
            .and_then(|_| self.origins.of_entry(key))
    }

    fn place_of_container(&self) -> Option<String> {
        self.origins.of_container(self.container.id)
    }

    /// Why the container does not have a share that it would have had, if somebody has seen to that.
    fn revocation(&self) -> Option<Finding> {
        let (who, id) = (self.who(), self.container.id);
        let name = SharedName::parse(self.name.as_bytes()).ok()?;
        let by_hand = self.origins.revocation(name, id);
        let by_hand =
            by_hand.map(|(key, file)| format!("by hand, although {} has it", place(file, key)));
        if self.shares.is_left_out(name, id) {
            let by_file = || Some(format!("by {}", self.place_of_entry(Some(id))?));
            let by_whom = by_hand.or_else(by_file).unwrap_or("by hand".into());
            let message = format!("{who} is left out of its share {by_whom}");
            return Some(finding("left_out", message, None));
        }
        let message = format!("its share was ended {}", by_hand?);
        Some(finding("unshared", message, None))
    }

    /// Advises sharing the name with this container.
    fn advise_sharing(&self, cause: &'static str, message: String) -> Finding {
        let edit = format!("add \"{}\" to its shares", self.name);
        let advice = finding(cause, message, self.command("share", "--container"));
        advice.or_edit(self.place_of_container(), &edit)
    }

    /// A command about this name, with `option` for this container.
    fn command(&self, verb: &str, option: &str) -> Option<String> {
        let options = format!("{option} {}", self.container.id);
        Some(command_line(verb, &[self.name], &options))
    }

    /// What keeps every lookup from an answer.
    fn obstacle(&self) -> Option<Finding> {
        let (who, doctor) = (self.who(), Some("conbinderctl doctor".into()));
        if self.hosts.is_none() {
            let fix = Some("systemctl start conbinder-manager".into());
            return Some(finding(
                "no_manager",
                "no service manager runs on the host",
                fix,
            ));
        }
        match self.private {
            Private::Known(_) => None,
            Private::NoManager => Some(
                finding(
                    "no_own_manager",
                    format!(
                    "{who} is set to run its own service manager, and none runs, so every lookup \
                     fails. Start it, or stop the container and let it use the host's"
                ),
                    Some(format!(
                        "conbinderctl set {} --manager host",
                        self.container.id
                    )),
                )
                .or_edit(self.place_of_container(), "write manager = \"host\""),
            ),
            Private::Unknown(reason) => Some(finding(
                "own_manager_unreachable",
                format!("the own manager of {who} cannot be asked: {reason}"),
                doctor,
            )),
        }
    }

    /// Why the module refuses the name, if it is not shared.
    fn refusal(&self) -> Option<Finding> {
        let id = self.container.id;
        if self.container.manager == Manager::Own {
            return None;
        }
        if self.name.is_empty() {
            return Some(finding("empty_name", "refused: the name is empty", None));
        }
        let most = MAX_NAME_LEN - prefixed(id, "").len();
        let length = self.name.encode_utf16().count();
        if length <= most {
            return None;
        }
        let message =
            format!("refused: the name has {length} characters, and the prefix leaves {most}");
        // Neither a shared name nor one in an own manager gets a prefix.
        if self.host_has_it() && SharedName::parse(self.name.as_bytes()).is_ok() {
            return Some(match self.revocation() {
                Some(cause) => finding(
                    "name_too_long",
                    format!("{message}; {}", cause.message),
                    None,
                ),
                None => self.advise_sharing("name_too_long", message),
            });
        }
        let fix = (length <= MAX_NAME_LEN).then(|| format!("conbinderctl set {id} --manager own"));
        let advice = finding("name_too_long", message, fix);
        Some(advice.or_edit(self.place_of_container(), "write manager = \"own\""))
    }

    /// Containers whose programs speak another release never get as far as the name.
    fn misfits(&self) -> Option<Finding> {
        let Container { id, dialect, .. } = self.container;
        let release = self.container.fits.last()?;
        let message = format!(
            "{} is set to Android {dialect}, but has been refused requests of Android {}",
            self.who(),
            self.container.fits.join(" or ")
        );
        let fix = format!("conbinderctl set {id} --android {release}");
        let edit = format!("write android = \"{release}\"");
        Some(finding("other_release", message, Some(fix)).or_edit(self.place_of_container(), &edit))
    }

    fn explain_shared(&self, findings: &mut Vec<Finding>) {
        let (who, id) = (self.who(), self.container.id);
        if self.host_has_it() {
            let message = format!("it is shared with {who}, which gets the shared service");
            findings.push(finding("shared", message, None));
            findings.extend(self.layouts());
        } else if self.is_declared {
            let message = "it is shared, and declared but not running: conbinder-manager starts \
                it, if its file says how, for a client that waits for it";
            findings.push(finding("declared", message, None));
        } else if self.hosts.is_some() {
            let message = format!(
                "it is shared with {who}, but served by nobody. Start the service on the host, or \
                 end the share"
            );
            // The general entry goes first, so that the container never falls back on it.
            let general = (self.entry(None)).map(|_| command_line("unshare", &[self.name], ""));
            let own = (self.entry(Some(id))).and_then(|_| self.command("unshare", "--container"));
            let fix = (general.into_iter().chain(own)).reduce(|one, next| one + " && " + &next);
            let places = [None, Some(id)].map(|container| self.place_of_entry(container));
            let place = (places.into_iter().flatten()).reduce(|one, next| one + " and " + &next);
            findings.push(finding("unserved", message, fix).or_edit(place, "delete it"));
            findings.extend(self.neighbours(true));
            findings.extend(self.slip());
        }

        if self.has_its_own() {
            let message = format!(
                "{who} has registered a service of this name itself, which is hidden by the share"
            );
            // `share` also writes the general entry, which is to stay as it is.
            let fix = match self.entry(None) {
                Some(Grant::ReadWrite) => self.command("share", "--writable --except"),
                Some(_) => self.command("share", "--except"),
                None => self.command("unshare", "--container"),
            };
            let (place, edit) = match self.entry(None) {
                None => (self.place_of_entry(Some(id)), "delete it".into()),
                Some(_) => match self.place_of_container() {
                    None => (self.place_of_entry(Some(id)), "make it :none".into()),
                    place => (place, format!("list \"{}:none\" in its shares", self.name)),
                },
            };
            findings.push(finding("hidden", message, fix).or_edit(place, &edit));
        }
        findings.extend(self.kept_private());
    }

    /// The registration of a writable name, which conbinder-manager has put under the prefix.
    fn kept_private(&self) -> Option<Finding> {
        let id = self.container.id;
        let is_writable = self.entry(Some(id)).or(self.entry(None)) == Some(Grant::ReadWrite);
        let message = format!(
            "the share is writable, but the service of {} was kept private: either it is older \
             than the share, or the host or another container has had the name",
            self.who()
        );
        (is_writable && self.hosts?.contains(&prefixed(id, self.name)))
            .then(|| finding("kept_private", message, None))
    }

    fn layouts(&self) -> Option<Finding> {
        let ours = Dialect::named(&self.container.dialect)?;
        let hosts = Dialect::named(self.host_dialect)?;
        let message = format!(
            "calls to it may fail: Android {} and the host's {} lay them out differently",
            ours.name, hosts.name
        );
        (!lay_out_alike(ours, hosts)).then(|| finding("other_layout", message, None))
    }

    fn explain_private(&self, findings: &mut Vec<Finding>) {
        let (who, id) = (self.who(), self.container.id);
        let place = match self.container.manager {
            Manager::Host => format!("as {}", harmless(&prefixed(id, self.name))),
            Manager::Own => "with its own manager".into(),
        };
        if self.has_its_own() {
            let message =
                format!("it is not shared: {who} gets its own service, registered {place}");
            return findings.push(finding("private", message, None));
        }
        if self.is_declared {
            let message = format!(
                "it is declared {place} but not running: conbinder-manager starts it, if its file \
                 says how, for a client that waits for it"
            );
            return findings.push(finding("declared", message, None));
        }

        let sharing = self.why_not_shared();
        if sharing.is_none() {
            let message = match (self.hosts, self.private) {
                (Some(_), Private::Known(_)) => {
                    format!("it is not shared, and neither the host nor {who} has registered it")
                }
                _ => format!("it is not shared, so {who} must register it itself"),
            };
            findings.push(finding("unregistered", message, None));
        }
        findings.extend(sharing);
        if self.host_has_it() {
            findings.extend(self.misspelt_share());
        } else {
            findings.extend(self.neighbours(false));
            findings.extend(self.slip());
        }
    }

    /// `None` if nobody shares the name, and the host does not have it either.
    fn why_not_shared(&self) -> Option<Finding> {
        let who = self.who();
        let name = match SharedName::parse(self.name.as_bytes()) {
            Ok(name) => name,
            Err(error) => return Some(self.unshareable(error)),
        };
        let served = match self.hosts {
            None => "",
            Some(_) if self.host_has_it() => "; the host has it",
            Some(_) => "; nobody serves it",
        };
        if let Some(mut revocation) = self.revocation() {
            revocation.message += served;
            return Some(revocation);
        }
        let others: Vec<Id> = (self.shares.of(name))
            .filter(|&(_, grant)| grant != Grant::Nothing)
            .filter_map(|(key, _)| Some(key.container?.get().into()))
            .collect();
        if !others.is_empty() {
            let message = format!("it is shared only with {}{served}", self.several(&others));
            return Some(self.advise_sharing("shared_with_others", message));
        }
        let message = format!("the host has it, but it is not shared with {who}");
        (self.host_has_it()).then(|| self.advise_sharing("not_shared", message))
    }

    fn unshareable(&self, error: EntryError) -> Finding {
        let id = self.container.id;
        let fix = match split_prefix(self.name) {
            Some((owner, name)) if owner == id && is_valid(name) => {
                Some(command_line(&format!("why {id}"), &[name], ""))
            }
            _ => None,
        };
        finding("unshareable", format!("it cannot be shared: {error}"), fix)
    }

    fn several(&self, ids: &[Id]) -> String {
        match ids {
            &[id] => self.names.label(id),
            _ => output::containers(ids),
        }
    }

    /// Other containers that have the name under their prefix.
    fn neighbours(&self, is_shared: bool) -> Option<Finding> {
        let shared_name = SharedName::parse(self.name.as_bytes()).ok()?;
        // The advice shares the name with both containers, so neither may have lost it on purpose.
        let is_revoked = |id| {
            self.shares.is_limit(&key_for(shared_name, id))
                || self.origins.is_restricted(shared_name, id)
        };
        if !is_shared && is_revoked(self.container.id) {
            return None;
        }
        let mut owners: Vec<Id> = (self.hosts?.iter())
            .filter_map(|registered| split_prefix(registered))
            .filter(|&(owner, name)| name == self.name && owner != self.container.id)
            .map(|(owner, _)| owner)
            .filter(|&owner| !is_revoked(owner))
            .collect();
        owners.sort_unstable();
        let options = format!("--container {} --writable", owners.first()?);
        let mut fix = command_line("share", &[self.name], &options);
        if !is_shared {
            fix = format!("{fix} && {}", self.command("share", "--container")?);
        }
        let message = format!(
            "it is private in {}. If container {} is trusted to serve others, let it, and have it \
             register the name again",
            self.several(&owners),
            owners[0]
        );
        let mut edit = format!("add \"{}:rw\" to its shares", self.name);
        if !is_shared {
            edit += &format!(", share it with {} too", self.who());
        }
        let place = self.origins.of_container(owners[0]);
        Some(finding("other_container", message, Some(fix)).or_edit(place, &edit))
    }

    /// The nearest name that the container or the host has.
    fn slip(&self) -> Option<Finding> {
        let private = match self.private {
            Private::Known(names) => Some(names),
            _ => None,
        };
        let private = private.into_iter().flatten().map(|name| (name, false));
        let hosts = (self.hosts.into_iter().flatten())
            .filter(|name| SharedName::parse(name.as_bytes()).is_ok())
            .map(|name| (name, true));
        let (_, is_hosts, meant) = (private.chain(hosts))
            .filter_map(|(name, is_hosts)| Some((slip_distance(self.name, name)?, is_hosts, name)))
            .min()?;

        let owner = if is_hosts {
            "the host".into()
        } else {
            self.who()
        };
        let message = format!(
            "it is probably a slip for \"{}\", which {owner} has",
            harmless(meant)
        );
        let verb = format!("why {}", self.container.id);
        let fix = is_valid(meant).then(|| command_line(&verb, &[meant], ""));
        Some(finding("slip", message, fix))
    }

    /// A share for this container that nobody serves, and that was probably meant for this name.
    fn misspelt_share(&self) -> Option<Finding> {
        let (id, hosts) = (self.container.id, self.hosts?);
        let key = self.shares.keys().into_iter().find(|key| {
            let name = key.name.as_str();
            key.container.is_none_or(|one| Id::from(one.get()) == id)
                && !hosts.contains(name)
                && slip_distance(self.name, name).is_some()
        })?;
        let message = format!("the share {key}, which nobody serves, is probably a slip for it");
        let options = (key.container).map_or(String::new(), |id| format!("--container {id}"));
        let fix = command_line("unshare", &[key.name.as_str()], &options);
        Some(finding("slip", message, Some(fix)).or_edit(self.origins.of_entry(key), "correct it"))
    }
}

#[cfg(test)]
mod tests {
    use super::slip_distance;

    #[test]
    fn slips_are_the_mistakes_that_people_make() {
        for (typed, meant) in [
            ("powr", "power"),
            ("pwoer", "power"),
            ("surfaceflinger", "SurfaceFlinger"),
            ("media_camra", "media.camera"),
            ("a.b.ILights", "a.b.ILights/default"),
        ] {
            assert!(slip_distance(typed, meant).is_some(), "{typed}");
        }
        for (typed, other) in [("power", "power"), ("audio", "radio"), ("a", "b")] {
            assert_eq!(slip_distance(typed, other), None, "{typed}");
        }
    }
}
