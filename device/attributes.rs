// SPDX-License-Identifier: GPL-2.0

//! A container's `manager` and `dialect` in sysfs.

use kernel::prelude::*;

use crate::driver::{settings::DIALECT_RULE, Tenant};
use crate::protocol::{Dialect, Home, Pair};
use crate::sys::{task, Attribute};

/// The most of a bad value that the log quotes.
const MAX_QUOTED_SIZE: usize = 32;

pub(super) fn show(tenant: &Tenant, attribute: Attribute) -> &'static str {
    let profile = tenant.profile();
    match attribute {
        Attribute::Manager => profile.namespace.home().name(),
        Attribute::Dialect => profile.pair.container().name,
    }
}

pub(super) fn store(tenant: &Tenant, attribute: Attribute, value: &[u8]) -> Result {
    if !task::is_admin() {
        return Err(EPERM);
    }
    let value = value.trim_ascii();
    let text = core::str::from_utf8(value).unwrap_or_default();
    // Only the host's administrator gets this far, so the line needs no limit.
    let reject = |attribute: &str, reason: &str| {
        let quoted = value.get(..MAX_QUOTED_SIZE).unwrap_or(value).escape_ascii();
        let id = tenant.id();
        pr_warn!(
            "{}\n",
            format_args!("container {id}: {attribute}={quoted}: {reason}")
        );
        EINVAL
    };

    match attribute {
        Attribute::Manager => {
            let home =
                Home::named(text).ok_or_else(|| reject("manager", "it must be host or own"))?;
            tenant.set_home(home)
        }
        Attribute::Dialect => {
            let dialect = Dialect::named(text).ok_or_else(|| reject("dialect", DIALECT_RULE))?;
            let reason = "it needs a host whose dialect is 11 or later";
            let pair = Pair::new(dialect, tenant.profile().pair.host());
            tenant.set_pair(pair.ok_or_else(|| reject("dialect", reason))?)
        }
    }
}
