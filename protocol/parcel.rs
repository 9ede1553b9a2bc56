// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The items of a parcel. Each starts on a four-byte boundary, and none says what type it has.

use core::cmp::Ordering;

use super::refusal::Refusal;

pub const OBJECT_SIZE: usize = 24;
/// The type of an object that belongs to the process that holds the parcel.
pub const TYPE_BINDER: u32 = 0x7362_2a85;
/// The type of an object that belongs to another process.
pub const TYPE_HANDLE: u32 = 0x7368_2a85;

/// A UTF-16 string inside a parcel, without its count and terminator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Str16<'a>(&'a [u8]);

impl<'a> Str16<'a> {
    /// Views pairs of `bytes` as units. An odd last byte is left out.
    pub const fn new(bytes: &'a [u8]) -> Self {
        Self(bytes.split_at(bytes.len() & !1).0)
    }

    /// The units as they are on the wire.
    pub fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    pub fn len(self) -> usize {
        self.0.len() / 2
    }

    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub fn units(self) -> impl Iterator<Item = u16> + 'a {
        self.0
            .chunks_exact(2)
            .map(|unit| unit.try_into().map_or(0, u16::from_ne_bytes))
    }

    /// What follows `prefix`, if the string starts with it.
    pub fn strip_prefix(self, prefix: Str16<'_>) -> Option<Self> {
        self.0.strip_prefix(prefix.0).map(Self)
    }

    /// The first `units` units and the rest, if there are that many.
    pub fn split_at(self, units: usize) -> Option<(Self, Self)> {
        let (head, tail) = self.0.split_at_checked(units.checked_mul(2)?)?;
        Some((Self(head), Self(tail)))
    }
}

impl Ord for Str16<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.units().cmp(other.units())
    }
}

impl PartialOrd for Str16<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Makes a constant [`Str16`] of an ASCII literal.
macro_rules! str16 {
    ($ascii:literal) => {{
        #[allow(clippy::indexing_slicing)] // It runs at build time.
        const UNITS: [u8; $ascii.len() * 2] = {
            let mut units = [0; $ascii.len() * 2];
            let mut i = 0;
            while i < $ascii.len() {
                units[i * 2 + cfg!(target_endian = "big") as usize] = $ascii.as_bytes()[i];
                i += 1;
            }
            units
        };
        Str16::new(&UNITS)
    }};
}
pub(super) use str16;

/// The size on the wire of a string of `units` units, with its count, terminator and padding.
pub const fn string_size(units: usize) -> usize {
    units.saturating_mul(2).saturating_add(4 + 2 + 3) & !3
}

/// Takes items from the front of a parcel.
#[derive(Clone)]
pub struct Reader<'a> {
    data: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        Self { data, rest: data }
    }

    /// Goes on at `rest`, which is the end of `data`.
    pub(super) fn resume(data: &'a [u8], rest: &'a [u8]) -> Self {
        Self { data, rest }
    }

    /// The offset of the next item.
    pub fn position(&self) -> usize {
        self.data.len().saturating_sub(self.rest.len())
    }

    pub fn taken(&self) -> &'a [u8] {
        self.data.get(..self.position()).unwrap_or_default()
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub fn bytes(&mut self, size: usize) -> Result<&'a [u8], Refusal> {
        let (taken, rest) = self.rest.split_at_checked(size).ok_or(Refusal::Truncated)?;
        self.rest = rest;
        Ok(taken)
    }

    fn array<const N: usize>(&mut self) -> Result<&'a [u8; N], Refusal> {
        let (taken, rest) = self.rest.split_first_chunk().ok_or(Refusal::Truncated)?;
        self.rest = rest;
        Ok(taken)
    }

    pub fn i32(&mut self) -> Result<i32, Refusal> {
        Ok(i32::from_ne_bytes(*self.array()?))
    }

    pub fn u32(&mut self) -> Result<u32, Refusal> {
        Ok(u32::from_ne_bytes(*self.array()?))
    }

    pub fn u64(&mut self) -> Result<u64, Refusal> {
        Ok(u64::from_ne_bytes(*self.array()?))
    }

    /// Takes a string. A null one reads as empty.
    ///
    /// Service managers disagree on what a string without its terminator means, so it is an error.
    pub fn string(&mut self) -> Result<Str16<'a>, Refusal> {
        let Ok(units) = usize::try_from(self.i32()?) else {
            return Ok(Str16::default());
        };
        let padded = self.bytes(string_size(units).saturating_sub(4))?;
        match padded.split_at_checked(units.saturating_mul(2)) {
            Some((text, [0, 0, ..])) => Ok(Str16(text)),
            _ => Err(Refusal::Unterminated),
        }
    }

    /// Takes a parcelable and returns a reader of its fields, or `None` if it is null.
    pub fn parcelable(&mut self) -> Result<Option<Self>, Refusal> {
        if self.i32()? == 0 {
            return Ok(None);
        }
        // The size counts itself.
        let size = (self.u32()? as usize)
            .checked_sub(4)
            .filter(|size| size % 4 == 0)
            .ok_or(Refusal::Truncated)?;
        self.bytes(size).map(|fields| Some(Self::new(fields)))
    }
}

/// Somewhere to write a parcel.
pub trait Sink {
    type Error;

    fn put(&mut self, bytes: &[u8]) -> Result<(), Self::Error>;

    /// The error for a parcel that has grown beyond its limit.
    fn overflow(&self) -> Self::Error;

    fn put_i32(&mut self, value: i32) -> Result<(), Self::Error> {
        self.put(&value.to_ne_bytes())
    }

    fn put_u32(&mut self, value: u32) -> Result<(), Self::Error> {
        self.put(&value.to_ne_bytes())
    }

    /// Appends one string made of `parts`.
    #[inline(always)]
    fn put_string<'a>(
        &mut self,
        parts: impl IntoIterator<Item = Str16<'a>> + Clone,
    ) -> Result<(), Self::Error> {
        let lengths = parts.clone().into_iter().map(Str16::len);
        let units = lengths.fold(0, usize::saturating_add);
        self.put_u32(units as u32)?;
        for part in parts {
            self.put(part.as_bytes())?;
        }
        self.put(if units & 1 == 1 { &[0; 2] } else { &[0; 4] })
    }
}
