// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The AIDL replies that hold service names: lists, and exceptions that quote one.

use core::ops::RangeInclusive;

use super::{
    dialect::Returns,
    draft::Draft,
    name::{is_name_character, Route},
    parcel::{self, Reader, Sink, Str16},
    refusal::Refusal,
};

/// The size of the largest reply, which is that of binder's largest mapping.
pub const MAX_DATA_SIZE: usize = 4 * 1024 * 1024;

/// The status words that a message follows, and no result.
const EXCEPTIONS: RangeInclusive<i32> = -9..=-1;

/// The layout of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListKind {
    Names,
    /// Parcelables of a name and a pid.
    DebugInfo,
}

/// A service in a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Service<'a> {
    pub name: Str16<'a>,
    /// Its process in [`ListKind::DebugInfo`], otherwise 0.
    pub pid: i32,
    /// [`Route::Private`] if a prefix has been taken off the name.
    pub route: Route,
}

/// The services of a list reply, in the manager's order. It ends at the first error.
pub struct List<'a> {
    kind: ListKind,
    reader: Reader<'a>,
    remaining: u32,
}

impl<'a> List<'a> {
    /// Starts on a reply. An exception holds no list and gives `None`.
    pub fn parse(kind: ListKind, data: &'a [u8]) -> Result<Option<Self>, Refusal> {
        let mut reader = Reader::new(data);
        match reader.i32()? {
            0 => Ok(Some(Self {
                kind,
                // A null array has a negative count.
                remaining: reader.i32()?.try_into().unwrap_or(0),
                reader,
            })),
            status if EXCEPTIONS.contains(&status) => Ok(None),
            _ => Err(Refusal::WrongHeader),
        }
    }

    fn service(&mut self) -> Result<Service<'a>, Refusal> {
        let (name, pid) = match self.kind {
            ListKind::Names => (self.reader.string()?, 0),
            ListKind::DebugInfo => {
                let mut fields = self.reader.parcelable()?.ok_or(Refusal::Truncated)?;
                (fields.string()?, fields.i32()?)
            }
        };
        let route = Route::Shared;
        Ok(Service { name, pid, route })
    }
}

impl<'a> Iterator for List<'a> {
    type Item = Result<Service<'a>, Refusal>;

    fn next(&mut self) -> Option<Self::Item> {
        self.remaining = self.remaining.checked_sub(1)?;
        Some(self.service().inspect_err(|_| self.remaining = 0))
    }
}

impl ListKind {
    /// The kind of list that `returns` is, if it is a whole one.
    pub fn of(returns: Returns) -> Option<Self> {
        match returns {
            Returns::Names => Some(Self::Names),
            Returns::DebugInfo => Some(Self::DebugInfo),
            _ => None,
        }
    }

    /// The size of a successful reply that lists `services`.
    pub fn size<'a>(self, services: impl Iterator<Item = Service<'a>>) -> usize {
        let around_name = match self {
            Self::Names => 0,
            Self::DebugInfo => 12,
        };
        services
            .map(|service| parcel::string_size(service.name.len()).saturating_add(around_name))
            .fold(8, usize::saturating_add)
    }

    /// Writes the start of a successful reply that lists `len` services.
    pub fn write_head<S: Sink>(len: usize, sink: &mut S) -> Result<(), S::Error> {
        sink.put_i32(0)?;
        sink.put_u32(len as u32)
    }

    /// Writes one of those services.
    pub fn write_service<S: Sink>(
        self,
        service: Service<'_>,
        sink: &mut S,
    ) -> Result<(), S::Error> {
        if self == Self::Names {
            return sink.put_string([service.name]);
        }
        let size = parcel::string_size(service.name.len()).saturating_add(8);
        sink.put_i32(1)?;
        sink.put_u32(size as u32)?;
        sink.put_string([service.name])?;
        sink.put_i32(service.pid)
    }
}

/// The reply `data` without `prefix`, if it is an exception and a word of its message starts with that.
pub fn exception_without_prefix<'a>(data: &'a [u8], prefix: Str16<'_>) -> Option<Draft<'a>> {
    let mut reader = Reader::new(data);
    let status = reader.i32().ok().filter(|word| EXCEPTIONS.contains(word))?;
    let message = reader.string().ok()?;

    let starts_word = |before: u16| !u8::try_from(before).is_ok_and(is_name_character);
    let word_starts = [true].into_iter().chain(message.units().map(starts_word));
    let message = word_starts.enumerate().find_map(|(position, starts)| {
        let (before, rest) = message.split_at(position).filter(|_| starts)?;
        Some([before, rest.strip_prefix(prefix)?])
    })?;
    let mut exception = Draft::default();
    exception.words(&[status as u32]);
    exception.joined_string(message);
    exception.bytes(reader.rest());
    Some(exception)
}
