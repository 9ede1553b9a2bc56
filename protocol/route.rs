// SPDX-License-Identifier: GPL-2.0

//! Where a container's request goes, and what may arrive at the host's service manager.
//!
//! The translator acts on the first answer and the guard on the second, so they stand together.

use super::{
    dialect::Call,
    name::{Namespace, Route, Shares},
    parcel::Str16,
    refusal::Refusal,
};

/// Where a request goes.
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
}

impl Namespace {
    /// Decides where the container's `call` goes, given the `name` in it, if it has one.
    #[inline]
    pub fn destination(
        &self,
        call: Call,
        name: Option<Str16<'_>>,
        shares: &impl Shares,
    ) -> Destination {
        match name.map(|name| self.route(name, call, shares)) {
            Some(Ok(Route::Shared)) => Destination::Shared,
            Some(Ok(Route::Private)) => Destination::Prefixed,
            Some(Err(refusal)) => Destination::Refused(refusal),
            None => Destination::Unnamed,
        }
    }

    /// The two parts of the name under which `name` goes to `destination`.
    #[inline]
    pub fn name_at<'a>(&'a self, destination: Destination, name: Str16<'a>) -> [Str16<'a>; 2] {
        match destination {
            Destination::Prefixed => [self.prefix(), name],
            Destination::Refused(_) => Default::default(),
            _ => [Str16::default(), name],
        }
    }
}
