// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The part of the command line that is about the recipes of all runtimes, Docker and nspawn.

use super::{flags, lxc_hook, upkeep};
use crate::cli::guest_id;
use anyhow::Result;
use clap::Subcommand;
use conbinder_container::Id;
use std::ffi::OsString;
use std::process::ExitCode;

#[derive(Subcommand)]
pub enum Command {
    /// Print the options that give a Docker container its devices
    ///
    /// They hold with --privileged too, where a plain --device leaves the container on the real
    /// binder. After a failure, a pipe gets an option that makes Docker refuse to start.
    #[command(after_help = "\
Examples:
  docker run $(conbinderctl docker 1) IMAGE")]
    Docker {
        /// The container, from 1 to 999
        #[arg(value_parser = guest_id)]
        id: Id,
    },

    /// Print the options that give a systemd-nspawn container its devices
    ///
    /// They hold device numbers, so ask for them at each start.
    #[command(after_help = "\
Examples:
  systemd-nspawn $(conbinderctl nspawn 1) --directory ROOT")]
    Nspawn {
        /// The container, from 1 to 999
        #[arg(value_parser = guest_id)]
        id: Id,
    },

    /// Bring the files of `cdi` and `lxc` in line with the devices
    ///
    /// `create` and `destroy` do that for their container, and conbinder-runtimes.service runs this
    /// whenever the module is loaded.
    #[command(after_help = "\
Examples:
  conbinderctl recipes")]
    Recipes {
        /// Only remove what belongs to devices that are gone
        #[arg(long)]
        prune: bool,
    },

    /// Run by LXC, from the file that `lxc` writes
    #[command(hide = true)]
    LxcHook {
        /// Older configurations have LXC add the container's name and the hook's
        ignored: Vec<OsString>,
    },
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Docker { id } => flags::print(id, flags::docker)?,
            Self::Nspawn { id } => flags::print(id, flags::nspawn)?,
            Self::Recipes { prune: true } => upkeep::prune()?,
            Self::Recipes { prune: false } => return upkeep::renew_all(),
            Self::LxcHook { .. } => lxc_hook::run()?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
