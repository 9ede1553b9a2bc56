// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Service names, and which of them a container may use and see.
//!
//! A name is private to container N unless it is shared with N. Private names have one of two
//! [`Home`]s: the container's own service manager, or the host's, where X becomes `cbN_X`. N has no
//! leading zeros and ends at the underscore, and no shared name has this form, so two containers
//! never meet under a name that is not shared.

use core::fmt;

use super::{dialect::Call, parcel::Str16, refusal::Refusal};

pub const MAX_NAME_LEN: usize = 127;

/// Whether Android allows `character` in a name.
pub fn is_name_character(character: u8) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, b'_' | b'-' | b'.' | b'/')
}

/// The number of a container.
///
/// # Invariants
///
/// It is at most [`ContainerId::MAX`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ContainerId(u16);

impl ContainerId {
    pub const HOST: Self = Self(0);
    pub const MAX: Self = Self(999);
    pub const COUNT: usize = Self::MAX.0 as usize + 1;

    /// The id `number`, if it is in range.
    pub fn new(number: impl TryInto<u16>) -> Option<Self> {
        Some(Self(number.try_into().ok()?)).filter(|&id| id <= Self::MAX)
    }

    pub fn get(self) -> u16 {
        self.0
    }

    /// Its index in a table of [`Self::COUNT`] entries.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

impl fmt::Display for ContainerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What a container may do with a shared name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Look it up. Registering it goes to the container's own namespace.
    ReadOnly,
    /// Look it up and register it.
    ReadWrite,
}

/// The names that are shared.
pub trait Shares {
    fn access(&self, name: Str16<'_>, id: ContainerId) -> Option<Access>;
}

/// Where a container's request for a name goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// To the name as it is.
    Shared,
    /// To the container's [`Home`].
    Private,
}

/// Which service manager keeps a container's private names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// The host's, under the container's prefix.
    Host,
    /// The container's own, as they are.
    Own,
}

impl Home {
    /// The value of the `manager` attribute.
    pub fn name(self) -> &'static str {
        match self {
            Self::Host => "host",
            Self::Own => "own",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Host, Self::Own]
            .into_iter()
            .find(|home| home.name() == name)
    }
}

/// One container's view of the names that the host's service manager has.
#[derive(Clone, Copy, Debug)]
pub struct Namespace {
    id: ContainerId,
    home: Home,
    prefix: [u8; Self::MAX_PREFIX_SIZE],
    prefix_size: u8,
}

impl Namespace {
    /// The size on the wire of the longest prefix.
    pub const MAX_PREFIX_SIZE: usize = "cb999_".len() * 2;

    /// The namespace of container `id`, whose private names are with the host's manager.
    pub fn new(id: ContainerId) -> Self {
        let number = id.get();
        let digits = [
            (number >= 100).then_some(number / 100),
            (number >= 10).then_some(number / 10 % 10),
            Some(number % 10),
        ];
        let digits = digits.into_iter().flatten().map(|digit| b'0' | digit as u8);
        let text = b"cb".iter().copied().chain(digits).chain([b'_']);

        let mut prefix = [0; Self::MAX_PREFIX_SIZE];
        let prefix_size = text.clone().count().saturating_mul(2) as u8;
        for (unit, character) in prefix.chunks_exact_mut(2).zip(text) {
            unit.copy_from_slice(&u16::from(character).to_ne_bytes());
        }
        Self {
            id,
            home: Home::Host,
            prefix,
            prefix_size,
        }
    }

    pub fn id(&self) -> ContainerId {
        self.id
    }

    /// The same container's namespace, with its private names at `home`.
    pub fn with_home(self, home: Home) -> Self {
        Self { home, ..self }
    }

    pub fn home(&self) -> Home {
        self.home
    }

    /// `cbN_`.
    pub fn prefix(&self) -> Str16<'_> {
        let prefix = self.prefix.get(..self.prefix_size.into());
        Str16::new(prefix.unwrap_or_default())
    }

    /// The container's own name for `registered`, if that is one of its private names.
    pub fn strip<'a>(&self, registered: Str16<'a>) -> Option<Str16<'a>> {
        registered
            .strip_prefix(self.prefix())
            .filter(|name| !name.is_empty() && self.home == Home::Host)
    }

    fn shares(&self, name: Str16<'_>, call: Call, shares: &impl Shares) -> bool {
        match shares.access(name, self.id) {
            Some(Access::ReadWrite) => true,
            Some(Access::ReadOnly) => !call.provides(),
            None => false,
        }
    }

    /// Decides where the container's `call` for `name` goes.
    pub fn route(
        &self,
        name: Str16<'_>,
        call: Call,
        shares: &impl Shares,
    ) -> Result<Route, Refusal> {
        if self.shares(name, call, shares) {
            Ok(Route::Shared)
        } else if self.home == Home::Own {
            Ok(Route::Private)
        } else if name.is_empty() {
            // A bare prefix would be a valid name, which the empty one is not.
            Err(Refusal::EmptyName)
        } else if name.len().saturating_add(self.prefix().len()) > MAX_NAME_LEN {
            Err(Refusal::NameTooLong)
        } else {
            Ok(Route::Private)
        }
    }

    /// Whether the container's `call` may arrive at the service manager with `registered`.
    ///
    /// The empty name may: it is how a renamed request is refused in the manager's own words.
    pub fn admits(&self, registered: Str16<'_>, call: Call, shares: &impl Shares) -> bool {
        (registered.is_empty() && self.home == Home::Host)
            || self.strip(registered).is_some()
            || self.shares(registered, call, shares)
    }

    /// How the container sees `registered` in a list, if it does.
    pub fn sees<'a>(
        &self,
        registered: Str16<'a>,
        shares: &impl Shares,
    ) -> Option<(Str16<'a>, Route)> {
        match self.strip(registered) {
            Some(name) => Some((name, Route::Private)),
            None => shares
                .access(registered, self.id)
                .map(|_| (registered, Route::Shared)),
        }
    }
}
