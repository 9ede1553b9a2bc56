// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! `conbinder-manager`: a service manager for the host, in which no container can stop the others.
//!
//! One thread answers every request and never waits for a client. What could block runs on other
//! threads: writing a dump, and the commands that start services.

mod calls;
mod cli;
mod config;
mod declared;
mod device;
mod dump;
mod failure;
mod lists;
mod log;
mod name;
mod registry;
mod request;
mod sender;
mod server;

use anyhow::{Context, Result};
use clap::Parser;
use cli::Cli;
use config::Config;
use log::log;
use sd_notify::NotifyState;
use std::convert::Infallible;
use std::io::{self, Write};
use std::process::ExitCode;

/// The status for a bad file, as for bad arguments. systemd does not restart the manager after it.
const BAD_CONFIGURATION: u8 = 2;

fn main() -> ExitCode {
    let cli = Cli::parse();
    if cli.manual {
        return finish(cli::print_manual());
    }
    match Config::load(cli.config.as_deref()) {
        Ok(config) if cli.check => finish(write!(io::stdout(), "{config}").map_err(Into::into)),
        Ok(config) => finish(serve(&cli, config)),
        Err(error) => {
            log!("{error:#}");
            ExitCode::from(BAD_CONFIGURATION)
        }
    }
}

fn finish<T>(result: Result<T>) -> ExitCode {
    match result {
        Ok(_) => ExitCode::SUCCESS,
        Err(error) => {
            log!("{error:#}");
            ExitCode::FAILURE
        }
    }
}

fn serve(cli: &Cli, config: Config) -> Result<Infallible> {
    let place = device::claim(cli.device.as_deref(), cli.dialect)?;
    let manager = calls::Manager::new(place.dialect, config, place.rights());
    log!(
        "serving {} as Android {} does",
        place.path.display(),
        place.dialect.name
    );
    // Requests wait in binder from the claim on, so none is lost before the first read.
    sd_notify::notify(true, &[NotifyState::Ready]).context("cannot tell systemd of the start")?;
    server::run(&place, manager)
}
