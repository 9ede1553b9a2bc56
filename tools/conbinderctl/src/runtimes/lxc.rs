// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The file that an LXC container includes, and what a whole configuration makes of its rules.

use super::handover::Handover;
use crate::module::device_at;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Every release has begun its files with this.
const HEADER: &str = "# Written by `conbinderctl lxc`";
const MOUNT: &str = "lxc.mount.entry";
const ALLOW: &str = "lxc.cgroup2.devices.allow";
const DENY: &str = "lxc.cgroup2.devices.deny";

pub fn include(devices: &[Handover]) -> Result<String> {
    let mut config = format!("{HEADER}, and removed with the device.\n");
    for Handover { node, name } in devices {
        let path = node.path.display();
        config += &format!("{MOUNT} = {path} dev/{name} none bind,create=file 0 0\n");
        // LXC 6.0 also takes a path here, but such a rule does not let these nodes through.
        config += &format!("{ALLOW} = c {} rw\n", node.number);
    }
    let program = env::current_exe().context("cannot find conbinderctl's own path")?;
    let program = program.to_str().filter(|path| !path.contains('\n'));
    let program = program.context("conbinderctl's own path cannot be written into LXC's file")?;
    config +=
        "# Keeps these rules from blocking all other devices where there are no other rules.\n";
    config += &format!("lxc.hook.start-host = {} lxc-hook\n", shell_word(program));
    Ok(config)
}

fn shell_word(text: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/._-".contains(letter);
    if text.chars().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

pub fn is_ours(text: &str) -> bool {
    text.starts_with(HEADER)
}

/// Whether each rule in a file of ours has the number that its node has now.
pub fn is_current(text: &str) -> bool {
    let values = |key: &'static str| {
        let lines = text.lines().filter_map(|line| line.split_once(" = "));
        lines.filter_map(move |(found, value)| (found == key).then_some(value))
    };
    values(MOUNT).zip(values(ALLOW)).all(|(mount, rule)| {
        let path = mount.split(' ').next().unwrap_or_default();
        device_at(path.as_ref()).is_ok_and(|number| rule == format!("c {number} rw"))
    })
}

struct Rule {
    allows: bool,
    /// `a`, which sets the default and drops the rules before it.
    is_default: bool,
    is_ours: bool,
}

/// The device rules of a container's configuration, with all that it includes.
#[derive(Default)]
pub struct DeviceRules {
    rules: Vec<Rule>,
    includes_ours: bool,
    /// An included file of ours whose rules may allow another container's device.
    pub stale: Option<PathBuf>,
}

impl DeviceRules {
    pub fn read(config: &Path) -> io::Result<Self> {
        let mut rules = Self::default();
        rules.add_file(config, 0)?;
        Ok(rules)
    }

    /// Whether the container would have no device filter, but for conbinder's files.
    pub fn are_all_ours(&self) -> bool {
        !self.rules.is_empty() && self.rules.iter().all(|rule| rule.is_ours)
    }

    /// Whether later lines undo conbinder's rules, and leave a filter that blocks its devices.
    pub fn shut_ours_out(&self) -> bool {
        let default = self.rules.iter().rposition(|rule| rule.is_default);
        let in_force = &self.rules[default.unwrap_or(0)..];
        let allows_all = default.is_some_and(|index| self.rules[index].allows);
        let filters = !allows_all && in_force.iter().any(|rule| !rule.is_default);
        self.includes_ours && filters && !in_force.iter().any(|rule| rule.is_ours)
    }

    fn add_file(&mut self, path: &Path, depth: u32) -> io::Result<()> {
        const DEEPEST: u32 = 16;
        if depth > DEEPEST {
            return Err(io::Error::other("the includes go round in a circle"));
        }
        let text = fs::read(path)?;
        let text = String::from_utf8_lossy(&text);
        let is_ours = is_ours(&text);
        self.includes_ours |= is_ours;
        if is_ours && !is_current(&text) {
            self.stale = Some(path.into());
        }
        for (key, value) in text.lines().filter_map(|line| line.split_once('=')) {
            let value = value.trim().trim_matches(['"', '\'']);
            match key.trim() {
                "lxc.include" if !value.is_empty() => {
                    for file in included(Path::new(value))? {
                        self.add_file(&file, depth + 1)?;
                    }
                }
                key @ (ALLOW | DENY) => self.add_rule(key == ALLOW, value, is_ours),
                _ => {}
            }
        }
        Ok(())
    }

    fn add_rule(&mut self, allows: bool, value: &str, is_ours: bool) {
        // An empty value clears its key, as in LXC's userns.conf.
        if value.is_empty() {
            return self.rules.retain(|rule| rule.allows != allows);
        }
        self.rules.push(Rule {
            allows,
            is_default: value == "a",
            is_ours,
        });
    }
}

fn included(path: &Path) -> io::Result<Vec<PathBuf>> {
    // LXC passes over a directory that is missing, as the one in its userns.conf may be.
    if path.as_os_str().as_encoded_bytes().ends_with(b"/") && !path.exists() {
        return Ok(Vec::new());
    }
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        let file = entry?.path();
        if file.extension().is_some_and(|ending| ending == "conf") {
            files.push(file);
        }
    }
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each word is `ours`, or `KEY=VALUE` for a line of the user's.
    fn rules(words: &str) -> DeviceRules {
        let mut rules = DeviceRules::default();
        for word in words.split(' ') {
            match word.split_once('=') {
                Some((key, value)) => rules.add_rule(key == "allow", value, false),
                None => {
                    rules.includes_ours = true;
                    rules.add_rule(true, "c 10:258 rw", true);
                }
            }
        }
        rules
    }

    #[test]
    fn only_a_filter_that_nobody_asked_for_is_all_ours() {
        assert!(rules("ours").are_all_ours());
        assert!(rules("deny=a allow=null deny= allow= ours ours").are_all_ours());
        assert!(!rules("deny=a ours").are_all_ours());
        assert!(!rules("ours allow=null").are_all_ours());
        assert!(!rules("deny=a allow=null allow= ours").are_all_ours());
        assert!(!rules("ours allow=").are_all_ours());
    }

    #[test]
    fn a_later_default_shuts_our_devices_out() {
        assert!(rules("ours deny=a allow=null").shut_ours_out());
        assert!(!rules("deny=a allow=null ours").shut_ours_out());
        assert!(!rules("ours deny=a allow=null deny= allow=").shut_ours_out());
        assert!(!rules("ours allow=a deny=kmsg").shut_ours_out());
        assert!(!rules("deny=a allow=null").shut_ours_out());
    }

    #[test]
    fn an_odd_path_stays_one_word() {
        assert_eq!(shell_word("/usr/bin/conbinderctl"), "/usr/bin/conbinderctl");
        assert_eq!(shell_word("/it's $HOME/x"), r"'/it'\''s $HOME/x'");
    }
}
