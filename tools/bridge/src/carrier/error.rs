// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Why a carrier gives no socket.

use super::address::{Address, AddressError};
use super::{http, xmpp};
use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Address(#[from] AddressError),
    #[error("cannot listen on {0}: {1}")]
    Listen(Address, io::Error),
    #[error(transparent)]
    Http(#[from] http::Error),
    #[error(transparent)]
    Xmpp(#[from] xmpp::Error),
    #[error("XMPP needs an account and the peer's JID")]
    NoAccount,
}
