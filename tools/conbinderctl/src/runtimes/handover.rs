// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The nodes that a container gets: its binder, and its `hwbinder` and `vndbinder` if it has any.

use crate::binderfs::{self, Binderfs};
use crate::module::{self, Node};
use anyhow::{anyhow, bail, Result};
use conbinder_container::Id;

/// A host's node, and the name that it has in the container's `/dev`.
pub struct Handover {
    pub node: Node,
    pub name: &'static str,
}

/// Makes the container's pair in binderfs, unless it is there.
pub fn of_container(id: Id) -> Result<Vec<Handover>> {
    let mut devices = vec![Handover {
        node: Node::of(id)?,
        name: "binder",
    }];
    for name in binderfs::CONTEXTS {
        let node = if binderfs::is_supported() {
            Some(in_binderfs(name, id)?)
        } else {
            made_by_setup(name, id)?
        };
        devices.extend(node.map(|node| Handover { node, name }));
    }
    Ok(devices)
}

/// Says why a container has only its binder.
pub fn missing_pair(containers: &str) -> String {
    format!(
        "no hwbinder or vndbinder for container {containers}: this kernel has no binderfs, so \
         only `conbinderctl setup` can have them made"
    )
}

fn in_binderfs(context: &str, id: Id) -> Result<Node> {
    let path = binderfs::path(context, id);
    // Only making it needs root.
    if !path.exists() {
        Binderfs::mount()?.provide(context, id)?;
    }
    let number = module::device_at(&path).map_err(|fault| anyhow!(fault))?;
    Ok(Node { path, number })
}

/// Without binderfs, the binder driver makes all its devices when it is loaded.
fn made_by_setup(context: &str, id: Id) -> Result<Option<Node>> {
    let kind = context.trim_end_matches("binder");
    let Some(node) = Node::named(&format!("conbinder-{kind}{id}")) else {
        return Ok(None);
    };
    if let Some(fault) = node.fault() {
        bail!("{fault}");
    }
    Ok(Some(node))
}
