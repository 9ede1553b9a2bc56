// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Takes the place of `xmpp/` in a build without the feature `xmpp`.

use super::{Account, OnArrival, ReadSecret};
use std::fs::File;
use std::time::Duration;

#[derive(Debug, thiserror::Error)]
#[error("this conbinder-bridge was built without the feature `xmpp`")]
pub struct Error;

pub enum Presence {}

impl Presence {
    pub fn start(_: Account, _: ReadSecret, _: Option<OnArrival>) -> Result<Self, Error> {
        Err(Error)
    }

    pub fn connect(&self, _: &str, _: Duration) -> Result<File, Error> {
        match *self {}
    }
}

pub fn check(_: &Account, _: ReadSecret) -> Result<(), (&'static str, Error)> {
    Err(("jid", Error))
}
