// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The grammar of `/proc/conbinder/sharedservices`.
//!
//! ```text
//! entry := NAME [@ID] [:ro | :rw] | NAME@ID:none | !NAME [@ID] | !*
//! ```
//!
//! White space and commas separate entries, and `#` starts a comment.

use core::{cmp::Ordering, fmt};

use super::{
    name::{is_name_character, Access, ContainerId, MAX_NAME_LEN},
    parcel::Str16,
};

pub const MAX_ENTRIES: usize = 65_536;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const MAX_WORD_SIZE: usize = BYTE_ORDER_MARK.len() + "!@999:none".len() + MAX_NAME_LEN;

/// A name that can be compared without following a pointer.
///
/// # Invariants
///
/// It holds ASCII characters other than NUL, then only NULs and at least one, so it sorts as text does.
#[derive(Clone, Copy, Debug, Eq)]
pub struct SharedName([u8; MAX_NAME_LEN + 1]);

impl Ord for SharedName {
    /// Compares eight characters at a time, and only up to the end of the name. Each level of the
    /// tree costs one of these, and the kernel's `memcmp` would cost several times as much.
    fn cmp(&self, other: &Self) -> Ordering {
        let word = |chunk: &[u8]| chunk.try_into().map_or(0, u64::from_be_bytes);
        for (ours, theirs) in self.0.chunks_exact(8).zip(other.0.chunks_exact(8)) {
            let (ours, theirs) = (word(ours), word(theirs));
            if ours != theirs || ours & 0xff == 0 {
                return ours.cmp(&theirs);
            }
        }
        Ordering::Equal
    }
}

impl PartialOrd for SharedName {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for SharedName {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl SharedName {
    /// Checks that `text` is a name that may be shared.
    pub fn parse(text: &[u8]) -> Result<Self, EntryError> {
        if !text.iter().copied().all(is_name_character) {
            Err(EntryError::BadCharacter)
        } else if text.is_empty() {
            Err(EntryError::Empty)
        } else if text == b"manager" {
            Err(EntryError::Manager)
        } else if text == b"container" {
            Err(EntryError::Switcher)
        } else if has_container_prefix(text) {
            Err(EntryError::Prefixed)
        } else {
            let mut name = [0; MAX_NAME_LEN + 1];
            let start = name
                .get_mut(..text.len())
                .filter(|_| text.len() <= MAX_NAME_LEN);
            start.ok_or(EntryError::TooLong)?.copy_from_slice(text);
            Ok(Self(name))
        }
    }

    /// Makes the name of [`Key::EMPTY`] equal to `name`. It is false if no entry can have that name.
    pub fn fill_from_wire(&mut self, name: Str16<'_>) -> bool {
        name.len() <= MAX_NAME_LEN
            && self.0.iter_mut().zip(name.units()).all(|(byte, unit)| {
                *byte = unit as u8;
                matches!(unit, 1..=0x7f)
            })
    }

    pub fn as_str(&self) -> &str {
        let text = self.0.split(|&byte| byte == 0).next().unwrap_or_default();
        core::str::from_utf8(text).unwrap_or_default()
    }
}

fn has_container_prefix(name: &[u8]) -> bool {
    let Some(rest) = name.strip_prefix(b"cb") else {
        return false;
    };
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    digits > 0 && rest.get(digits) == Some(&b'_')
}

/// What an entry is about. A name's general entry sorts before those for single containers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub name: SharedName,
    /// The one container that the entry is for, or `None` for all.
    pub container: Option<ContainerId>,
}

impl Key {
    /// The key that no entry has. A search fills it in where it is, since it is large to move.
    pub const EMPTY: Self = Self {
        name: SharedName([0; MAX_NAME_LEN + 1]),
        container: None,
    };
}

/// How much an entry gives, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grant {
    /// The name is private to the container, whatever the general entry says.
    Nothing,
    ReadOnly,
    ReadWrite,
}

impl Grant {
    /// What the container may do with the shared service, if anything.
    pub fn access(self) -> Option<Access> {
        match self {
            Self::Nothing => None,
            Self::ReadOnly => Some(Access::ReadOnly),
            Self::ReadWrite => Some(Access::ReadWrite),
        }
    }

    /// What follows the `:` of an entry.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Nothing => "none",
            Self::ReadOnly => "ro",
            Self::ReadWrite => "rw",
        }
    }

    /// The grant whose [`suffix`](Self::suffix) is `text`.
    pub fn from_suffix(text: &[u8]) -> Option<Self> {
        [Self::Nothing, Self::ReadOnly, Self::ReadWrite]
            .into_iter()
            .find(|grant| grant.suffix().as_bytes() == text)
    }
}

impl From<Access> for Grant {
    fn from(access: Access) -> Self {
        match access {
            Access::ReadOnly => Self::ReadOnly,
            Access::ReadWrite => Self::ReadWrite,
        }
    }
}

/// One entry as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// Adds the key, or changes its access.
    Share(Key, Access),
    /// Leaves the key's container out of the name's general entry.
    Exclude(Key),
    Remove(Key),
    Clear,
}

impl Entry {
    /// The entry that gives `key` this `grant`.
    pub fn granting(key: Key, grant: Grant) -> Self {
        match grant.access() {
            Some(access) => Self::Share(key, access),
            None => Self::Exclude(key),
        }
    }

    pub fn parse(word: &[u8]) -> Result<Self, EntryError> {
        if word == b"!*" {
            return Ok(Self::Clear);
        }
        let removal = word.strip_prefix(b"!");
        let (rest, suffix) = split_once(removal.unwrap_or(word), b':');
        let (name, id) = split_once(rest, b'@');

        let key = Key {
            name: SharedName::parse(name)?,
            container: id.map(parse_id).transpose()?,
        };
        let grant = match suffix {
            None => Grant::ReadWrite,
            Some(suffix) => Grant::from_suffix(suffix).ok_or(EntryError::BadSuffix)?,
        };
        if grant == Grant::Nothing && key.container.is_none() {
            return Err(EntryError::BadSuffix);
        }
        Ok(match removal {
            Some(_) => Self::Remove(key),
            None => Self::granting(key, grant),
        })
    }
}

fn split_once(text: &[u8], separator: u8) -> (&[u8], Option<&[u8]>) {
    let mut parts = text.splitn(2, |&byte| byte == separator);
    (parts.next().unwrap_or_default(), parts.next())
}

fn parse_id(digits: &[u8]) -> Result<ContainerId, EntryError> {
    core::str::from_utf8(digits)
        .ok()
        .filter(|_| digits.iter().all(u8::is_ascii_digit))
        .and_then(|digits| ContainerId::new(digits.parse::<u16>().ok()?))
        .filter(|&id| id != ContainerId::HOST)
        .ok_or(EntryError::BadId)
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name.as_str())?;
        self.container.map_or(Ok(()), |id| write!(f, "@{id}"))
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Share(key, Access::ReadWrite) => write!(f, "{key}"),
            Self::Share(key, Access::ReadOnly) => write!(f, "{key}:ro"),
            Self::Exclude(key) => write!(f, "{key}:none"),
            Self::Remove(key) => write!(f, "!{key}"),
            Self::Clear => f.write_str("!*"),
        }
    }
}

/// What is wrong with an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryError {
    Empty,
    BadCharacter,
    TooLong,
    Manager,
    Switcher,
    Prefixed,
    BadId,
    BadSuffix,
}

impl fmt::Display for EntryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "the name is empty",
            Self::BadCharacter => "the name has a character outside A-Z a-z 0-9 _ - . /",
            Self::TooLong => "the name is longer than 127 characters",
            Self::Manager => "sharing the service manager itself would share every service",
            Self::Switcher => "the service \"container\" would let its callers switch as the host",
            Self::Prefixed => "names of the form cb<digits>_ belong to containers",
            Self::BadId => "the id after @ must be from 1 to 999",
            Self::BadSuffix => "the suffix is :ro, :rw or, after @ID, :none, and it comes last",
        })
    }
}

/// A word that is not an entry. It displays as the quoted word and the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BadEntry<'a> {
    /// The word, or the start of a very long one.
    pub word: &'a [u8],
    pub error: EntryError,
}

impl fmt::Display for BadEntry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\": {}", self.word.escape_ascii(), self.error)
    }
}

/// Splits text into entries a byte at a time, so that the text may arrive cut anywhere.
pub struct Parser {
    word: [u8; MAX_WORD_SIZE],
    /// The length of the current word, even where that passes what is kept of it.
    len: usize,
    in_comment: bool,
}

impl Default for Parser {
    fn default() -> Self {
        Self {
            word: [0; MAX_WORD_SIZE],
            len: 0,
            in_comment: false,
        }
    }
}

impl Parser {
    /// Takes the next byte, and returns the entry that it ends, if any.
    pub fn push(&mut self, byte: u8) -> Result<Option<Entry>, BadEntry<'_>> {
        match byte {
            b'\n' | b'\r' => self.in_comment = false,
            _ if self.in_comment => return Ok(None),
            b'#' => self.in_comment = true,
            b' ' | b'\t' | b'\x0b' | b'\x0c' | b',' => {}
            _ => {
                if let Some(slot) = self.word.get_mut(self.len) {
                    *slot = byte;
                }
                self.len = self.len.saturating_add(1);
                return Ok(None);
            }
        }
        self.finish()
    }

    /// Returns the entry that the end of the text ends, if any.
    pub fn finish(&mut self) -> Result<Option<Entry>, BadEntry<'_>> {
        let Some(word) = self.word.get(..core::mem::take(&mut self.len)) else {
            return Err(BadEntry {
                word: &self.word,
                error: EntryError::TooLong,
            });
        };
        // Joined files have their marks in the middle.
        match word.strip_prefix(BYTE_ORDER_MARK).unwrap_or(word) {
            [] => Ok(None),
            word => Entry::parse(word)
                .map(Some)
                .map_err(|error| BadEntry { word, error }),
        }
    }
}
