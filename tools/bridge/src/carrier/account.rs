// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! A bridge's account on an XMPP server.

use serde::Deserialize;
use std::io;
use std::path::{Path, PathBuf};

/// Reads the password's file. Its error names the file.
pub type ReadSecret = fn(&Path) -> io::Result<String>;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Account {
    pub jid: String,
    pub password_file: PathBuf,
    pub server: Option<String>,
    pub ca_file: Option<PathBuf>,
}
