// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The terms on which a lane is opened. Its streams keep them after it has closed.

use crate::wire::Descriptors;
use conbinder_protocol::dialect::{DUMP_CODE, INTERFACE_CODE, PING_CODE, SHELL_CODE};
use serde::Deserialize;
use std::fmt;

/// Android's `LAST_CALL_TRANSACTION`. Higher codes are built into libbinder, for every object.
pub const LAST_CALL_CODE: u32 = 0x00ff_ffff;
/// `getExtension`, by which a HAL hands out a further interface.
const EXTENSION_CODE: u32 = u32::from_be_bytes(*b"_EXT");

#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    pub peer: String,
    pub service: String,
    pub role: Role,
    /// The debugging commands that the peer may send to the objects on this side.
    pub debug: Vec<DebugCommand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DebugCommand {
    Dump,
    Shell,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Importer {
        local_name: String,
        /// Who may call, if not everybody.
        uids: Option<Vec<u32>>,
        /// Whether it may take its name from a local service.
        replace: bool,
    },
    Exporter {
        /// What may be called on the service itself, if not all its methods.
        codes: Option<Vec<u32>>,
        descriptors: Descriptors,
    },
}

impl Terms {
    /// Whether a local process may call the peer's objects.
    pub fn admits_caller(&self, uid: u32, code: u32) -> bool {
        match &self.role {
            Role::Importer {
                uids: Some(uids), ..
            } => is_harmless(code) || uids.contains(&uid),
            _ => true,
        }
    }

    /// Whether the peer may send `code` to a local object, which may be the exported service.
    ///
    /// Built-in codes are refused unless they are known or named, since Android keeps adding
    /// ones that record an object's calls or open it to a socket.
    pub fn admits_code(&self, code: u32, is_service: bool) -> bool {
        let is_allowed_command = self.debug.iter().any(|command| match command {
            DebugCommand::Dump => code == DUMP_CODE,
            DebugCommand::Shell => code == SHELL_CODE,
        });
        let is_allowed_call = match &self.role {
            Role::Exporter {
                codes: Some(codes), ..
            } if is_service => codes.contains(&code),
            _ => code <= LAST_CALL_CODE || code == EXTENSION_CODE,
        };
        is_harmless(code) || is_allowed_command || is_allowed_call
    }
}

/// Service managers and binder libraries send these to any object they meet.
fn is_harmless(code: u32) -> bool {
    code == PING_CODE || code == INTERFACE_CODE
}

impl fmt::Display for Terms {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (service, peer) = (&self.service, &self.peer);
        match self.role {
            Role::Importer { .. } => write!(out, "import of {service} from {peer}"),
            Role::Exporter { .. } => write!(out, "export of {service} to {peer}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::config::Config;
    use conbinder_text::Toml;

    const BUILT_IN: [&[u8; 4]; 13] = [
        b"_PNG", b"_NTF", b"_EXT", b"_DMP", b"_CMD", b"_SPR", b"_PID", b"_RPC", b"_SRD", b"_ERD",
        b"_TWT", b"_LIK", b"_NEW",
    ];

    /// The built-in codes that reach a service, an object that it returns, and a callback.
    fn passing(export: &str, import: &str) -> [String; 3] {
        let text = format!(
            "name = 'a'\ndevice = 'x'\n[[export]]\nservice = 's'\npeers = ['b']\n{export}\n\
             [[import]]\npeer = 'b'\nservice = 's'\n{import}"
        );
        let config: Config = Toml::new(&text).parse().unwrap();
        let import = &config.imports[0];
        let export = config.exports[0].terms(&import.peer);
        [(&export, true), (&export, false), (&import.terms(), false)].map(|(terms, is_service)| {
            let passes =
                |code: &&[u8; 4]| terms.admits_code(u32::from_be_bytes(**code), is_service);
            let codes = BUILT_IN.into_iter().filter(passes);
            codes.map(|code| code.escape_ascii().to_string()).collect()
        })
    }

    #[test]
    fn no_debugging_code_passes_by_default() {
        assert_eq!(passing("", ""), ["_PNG_NTF_EXT"; 3]);
    }

    #[test]
    fn each_side_allows_commands_for_its_own_objects() {
        assert_eq!(
            passing("debug = ['dump']\ncodes = [1]", "debug = ['shell']"),
            ["_PNG_NTF_DMP", "_PNG_NTF_EXT_DMP", "_PNG_NTF_EXT_CMD"]
        );
    }

    #[test]
    fn a_listed_code_reaches_only_the_service() {
        assert_eq!(
            passing("codes = [0x5f504944]", ""),
            ["_PNG_NTF_PID", "_PNG_NTF_EXT", "_PNG_NTF_EXT"]
        );
    }
}
