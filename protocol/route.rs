// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Where a container's request goes, and what may arrive at the host's service manager.
//!
//! The translator acts on the first answer and the guard on the second, so they stand together.

use super::{
    dialect::{Call, Method},
    name::{Home, Namespace, Route, Shares},
    own_manager,
    parcel::Str16,
    refusal::Refusal,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// To the host's manager, under its name as it is.
    Shared,
    /// To the host's manager, under the container's prefix.
    Prefixed,
    /// To the host's manager. It names no service.
    Unnamed,
    /// To the host's manager under the empty name, which gets the answer that this name deserves.
    Refused(Refusal),
    /// To the container's own manager, untouched.
    OwnManager,
}

impl Namespace {
    /// Decides where the container's `call` goes, given the `name` in it, if it has one.
    pub fn destination(
        &self,
        call: Call,
        name: Option<Str16<'_>>,
        shares: &impl Shares,
    ) -> Destination {
        let route = name.map(|name| self.route(name, call, shares));
        match (route, self.home()) {
            (Some(Ok(Route::Shared)), _) => Destination::Shared,
            (_, Home::Own) => Destination::OwnManager,
            (Some(Ok(Route::Private)), Home::Host) => Destination::Prefixed,
            (Some(Err(refusal)), Home::Host) => Destination::Refused(refusal),
            (None, Home::Host) => Destination::Unnamed,
        }
    }

    /// The two parts of the name under which `name` goes to `destination`.
    pub fn name_at<'a>(&'a self, destination: Destination, name: Str16<'a>) -> [Str16<'a>; 2] {
        match destination {
            Destination::Prefixed => [self.prefix(), name],
            Destination::Refused(_) => Default::default(),
            _ => [Str16::default(), name],
        }
    }

    /// Whether the container's call of `method`, with `name` if it has one, may arrive.
    ///
    /// `holds_claim` tells whether the sender is the container's own manager.
    pub fn may_arrive(
        &self,
        method: &Method,
        name: Option<Str16<'_>>,
        shares: &impl Shares,
        holds_claim: impl FnOnce() -> bool,
    ) -> bool {
        let Some(name) = name else {
            return self.home() == Home::Host || method.is_listing();
        };
        if self.home() == Home::Own && name == self.prefix() {
            return method.call == own_manager::FETCH
                || (method.call == own_manager::REGISTER && holds_claim());
        }
        self.admits(name, method.call, shares)
    }
}
