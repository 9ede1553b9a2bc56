// SPDX-License-Identifier: GPL-2.0

//! The module's parameters, checked.

use kernel::prelude::*;

use crate::protocol::{ContainerId, Dialect};
use crate::sys::Parameters;

/// What the log says of a bad dialect.
pub(crate) const DIALECT_RULE: &str =
    "it must be an Android release from 4 to 17, 15qpr1 or 15qpr2";

/// What the administrator chose at load. It never changes.
pub(crate) struct Settings {
    /// The highest id that gets a device at load.
    pub(crate) last_device: ContainerId,
    pub(crate) node_prefix: &'static str,
    /// The real device, or `None` to try the usual paths.
    pub(crate) backing: Option<&'static CStr>,
    /// What the host's service manager speaks.
    pub(crate) dialect: &'static Dialect,
    pub(crate) strict: bool,
}

impl Settings {
    pub(crate) fn from_parameters() -> Result<Self> {
        let given = Parameters::get();

        let Some(last_device) = ContainerId::new(given.devices) else {
            pr_err!("devices={}: it must be from 0 to 999\n", given.devices);
            return Err(EINVAL);
        };
        let Some(node_prefix) = given.name.to_str().ok().filter(|name| is_node_prefix(name)) else {
            pr_err!(
                "name={}: it must be 1 to 32 of A-Z a-z 0-9 _ - .\n",
                given.name
            );
            return Err(EINVAL);
        };
        let backing = match given.backing.to_bytes() {
            [] => None,
            [b'/', ..] => Some(given.backing),
            _ => {
                pr_err!("backing={}: it must be an absolute path\n", given.backing);
                return Err(EINVAL);
            }
        };
        let Some(dialect) = given.dialect.to_str().ok().and_then(Dialect::named) else {
            pr_err!("dialect={}: {}\n", given.dialect, DIALECT_RULE);
            return Err(EINVAL);
        };

        Ok(Self {
            last_device,
            node_prefix,
            backing,
            dialect,
            strict: given.strict,
        })
    }
}

fn is_node_prefix(name: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
    (1..=32).contains(&name.len()) && name.bytes().all(allowed)
}
