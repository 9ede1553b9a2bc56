// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The ways to reach a peer. Each gives a connected socket, and knows nothing of what crosses it.

mod account;
mod address;
mod error;
mod http;
mod listener;
mod socket;
mod worker;
#[cfg_attr(not(feature = "xmpp"), path = "no_xmpp.rs")]
mod xmpp;

pub use account::{Account, ReadSecret};
pub use address::Address;
pub use error::Error;
pub use listener::ACCEPT_PAUSE;
pub use socket::bind_unix;

use address::{host_and_port, split_jid};
use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};
use worker::Worker;

/// A connection that somebody made to this bridge. It has proved nothing yet.
pub struct Arrival {
    pub socket: File,
    /// The address that was listened on.
    pub address: Address,
    /// The other end's IP address, uid or JID.
    pub origin: String,
}

type OnArrival = Arc<dyn Fn(Arrival) + Send + Sync>;

impl Account {
    /// Finds what would fail without asking the server. An error comes with the field's name.
    pub fn check(&self, read_secret: ReadSecret) -> Result<(), (&'static str, Error)> {
        split_jid(&self.jid).map_err(|error| ("jid", error.into()))?;
        if let Some(server) = &self.server {
            host_and_port(server).map_err(|error| ("server", error.into()))?;
        }
        xmpp::check(self, read_secret).map_err(|(field, error)| (field, error.into()))
    }
}

/// Owns at most two threads: one accepts on every socket, and one serves XMPP with all its
/// bytestreams. Dropping this ends and joins them.
pub struct Carriers {
    _listener: Option<Worker>,
    xmpp: Option<xmpp::Presence>,
}

impl Carriers {
    /// `on_arrival` runs on the carriers' threads, and must not block.
    pub fn start(
        listen: &[Address],
        account: Option<(Account, ReadSecret)>,
        on_arrival: impl Fn(Arrival) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let on_arrival: OnArrival = Arc::new(on_arrival);
        let listener = listener::start(listen, on_arrival.clone())?;
        let mut xmpp = None;
        if let Some((account, read_secret)) = account {
            let on_arrival = listen.contains(&Address::Xmpp(None)).then_some(on_arrival);
            xmpp = Some(xmpp::Presence::start(account, read_secret, on_arrival)?);
        }
        Ok(Self {
            _listener: listener,
            xmpp,
        })
    }

    /// Takes at most `time`, apart from the lookup of a host's name.
    pub fn connect(&self, address: &Address, time: Duration) -> Result<File, Error> {
        match address {
            Address::Unix(path) => Ok(socket::connect_unix(path, time)?),
            Address::Tcp(host) | Address::Http(host) => {
                Ok(socket::connect_tcp(host, Instant::now() + time, None)?)
            }
            Address::Xmpp(jid) => match (&self.xmpp, jid) {
                (Some(client), Some(jid)) => Ok(client.connect(jid, time)?),
                _ => Err(Error::NoAccount),
            },
        }
    }
}

/// Does what the carrier asks for before a link's own handshake. It blocks, with no time limit.
pub fn upgrade(socket: &File, address: &Address, dialled: bool) -> Result<(), Error> {
    match address {
        Address::Http(host) if dialled => Ok(http::request_upgrade(socket, host)?),
        Address::Http(_) => Ok(http::grant_upgrade(socket)?),
        _ => Ok(()),
    }
}
