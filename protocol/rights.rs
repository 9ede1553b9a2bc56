// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! What the driver tells the host's service manager about the senders of its requests.

use super::{
    name::{Access, ContainerId, MAX_NAME_LEN},
    parcel::Str16,
};

/// What `CONBINDER_TELL_SENDERS` puts into the cookie of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    /// Whose request it is.
    pub container: ContainerId,
    /// Whether the sender has opened more than one of conbinder's devices.
    pub has_others: bool,
    /// How often the shares or a container had changed when the guard admitted the request.
    pub changes: u64,
}

impl Origin {
    const HAS_OTHERS: u64 = 1 << 16;
    const CHANGES_SHIFT: u32 = 24;

    /// The cookie.
    pub fn encode(self) -> u64 {
        let flags = if self.has_others { Self::HAS_OTHERS } else { 0 };
        u64::from(self.container.get()) | flags | (self.changes << Self::CHANGES_SHIFT)
    }

    /// Reads a cookie.
    pub fn decode(cookie: u64) -> Option<Self> {
        Some(Self {
            container: ContainerId::new(cookie as u16)?,
            has_others: cookie & Self::HAS_OTHERS != 0,
            changes: cookie >> Self::CHANGES_SHIFT,
        })
    }
}

wire_struct! {
    /// `struct conbinder_rights` up to its name. Its times are counts of changes.
    Rights {
        /// The container that is asked about.
        container: u32,
        /// What it may do with the name; see [`Rights::access`].
        access: u32,
        /// The count at present.
        changes: u64,
        /// When the entry that decides was last written, or 0 if there is none.
        written: u64,
        /// When the container's device was last destroyed.
        destroyed: u64,
        /// When what the container had left with the manager last became void.
        cleared: u64,
    }
}

/// The name that follows [`Rights`]: a length, then room for as many UTF-16 units as a name has.
pub type RightsName = [u8; 2 * (1 + MAX_NAME_LEN)];

impl Rights {
    /// The size of the whole `struct conbinder_rights`.
    pub const ARGUMENT_SIZE: usize = Self::SIZE + size_of::<RightsName>();

    /// The value of the field `access`.
    pub fn access_word(access: Option<Access>) -> u32 {
        match access {
            None => 0,
            Some(Access::ReadOnly) => 1,
            Some(Access::ReadWrite) => 2,
        }
    }

    /// What the container may do with the name, if anything.
    pub fn access(&self) -> Option<Access> {
        let mut all = [Access::ReadOnly, Access::ReadWrite].into_iter();
        all.find(|&access| Self::access_word(Some(access)) == self.access)
    }

    /// The name in `field`, unless its length is too great.
    pub fn name(field: &RightsName) -> Option<Str16<'_>> {
        let (len, units) = field.split_first_chunk()?;
        let (name, _) = Str16::new(units).split_at(u16::from_ne_bytes(*len).into())?;
        Some(name)
    }

    /// The argument that asks about `container` and `name`, unless the name is too long.
    pub fn question(container: ContainerId, name: Str16<'_>) -> Option<[u8; Self::ARGUMENT_SIZE]> {
        let rights = Self {
            container: container.get().into(),
            ..Self::default()
        };
        let (rights, len) = (rights.encode(), (name.len() as u16).to_ne_bytes());
        let mut argument = [0; Self::ARGUMENT_SIZE];
        let bytes = rights.iter().chain(&len).chain(name.as_bytes());
        argument
            .iter_mut()
            .zip(bytes)
            .for_each(|(to, from)| *to = *from);
        (name.len() <= MAX_NAME_LEN).then_some(argument)
    }
}
