// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Parcels that conbinder composes, held as their items until there is somewhere to write them.

use super::{
    command::FlatObject,
    dialect::{Dialect, MANAGER_DESCRIPTOR},
    parcel::{self, Reader, Sink, Str16},
    refusal::Refusal,
};

/// A parcel that can be measured, and then written.
pub trait Outgoing {
    /// The size of what [`Self::write_data`] writes.
    fn data_size(&self) -> usize;

    /// The size of what [`Self::write_offsets`] writes.
    fn offsets_size(&self) -> usize;

    /// Writes the parcel.
    fn write_data<S: Sink>(&self, sink: &mut S) -> Result<(), S::Error>;

    /// Writes the offsets of its objects.
    fn write_offsets<S: Sink>(&self, sink: &mut S) -> Result<(), S::Error>;
}

/// A binder object or null, as some dialect writes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Object {
    flat: FlatObject,
    /// Whether it is in the offsets. Only null is not.
    is_listed: bool,
    stability: Option<u32>,
}

impl Object {
    /// Null.
    pub fn null(dialect: &Dialect) -> Self {
        Self {
            flat: FlatObject {
                kind: parcel::TYPE_BINDER,
                ..FlatObject::default()
            },
            is_listed: false,
            stability: dialect.stability.map(|words| words.null),
        }
    }

    /// The object `flat`, as one of Android's system partition.
    pub fn new(dialect: &Dialect, flat: FlatObject) -> Self {
        Self {
            flat,
            is_listed: true,
            stability: dialect.stability.map(|words| words.system),
        }
    }

    /// Takes an object from `reader`, which must have started where its parcel does.
    pub fn take(
        dialect: &Dialect,
        reader: &mut Reader<'_>,
        offsets: &[u8],
    ) -> Result<Self, Refusal> {
        let position = (reader.position() as u64).to_ne_bytes();
        let flat = FlatObject::decode(reader.bytes(FlatObject::SIZE)?).ok_or(Refusal::Truncated)?;
        let is_listed = offsets.chunks(position.len()).any(|one| one == position);
        if !is_listed && (flat.kind, flat.target) != (parcel::TYPE_BINDER, 0) {
            return Err(Refusal::BadObject);
        }
        Ok(Self {
            flat,
            is_listed,
            stability: dialect.stability.map(|_| reader.u32()).transpose()?,
        })
    }

    /// Whether it is null.
    pub fn is_null(&self) -> bool {
        !self.is_listed
    }

    /// Its handle, if it is another process's object.
    pub fn handle(&self) -> Option<u32> {
        let [a, b, c, d, ..] = self.flat.target.to_ne_bytes();
        (self.flat.kind == parcel::TYPE_HANDLE).then_some(u32::from_ne_bytes([a, b, c, d]))
    }

    /// The word that follows it, if one does.
    pub fn stability(&self) -> Option<u32> {
        self.stability
    }

    /// The object as `to` writes it. It fails if the stability word is not one of `from`.
    pub fn translated(self, from: &Dialect, to: &Dialect) -> Result<Self, Refusal> {
        if from.stability == to.stability {
            return Ok(self);
        }
        let stability = match (from.stability.zip(self.stability), to.stability) {
            (_, None) => None,
            (None, Some(words)) if self.is_null() => Some(words.null),
            (None, Some(words)) => Some(words.system),
            (Some((theirs, word)), Some(words)) => {
                Some(words.word(theirs.level(word).ok_or(Refusal::BadObject)?))
            }
        };
        Ok(Self { stability, ..self })
    }
}

#[derive(Clone, Copy, Debug)]
enum Item<'a> {
    Word(u32),
    Bytes(&'a [u8]),
    String([Str16<'a>; 2]),
    Object(Object),
}

impl Item<'_> {
    fn size(&self) -> usize {
        match self {
            Self::Word(word) => size_of_val(word),
            Self::Bytes(bytes) => bytes.len(),
            Self::String([start, end]) => {
                parcel::string_size(start.len().saturating_add(end.len()))
            }
            Self::Object(object) => {
                FlatObject::SIZE.saturating_add(size_of_val(object.stability.as_slice()))
            }
        }
    }

    fn is_listed(&self) -> bool {
        matches!(self, Self::Object(object) if object.is_listed)
    }
}

/// What the longest parcel needs, which is `addService`.
const MAX_ITEMS: usize = 8;

/// A parcel of a few items.
#[derive(Clone, Debug, Default)]
pub struct Draft<'a>([Option<Item<'a>>; MAX_ITEMS]);

impl<'a> Draft<'a> {
    /// The start of a request to a service manager of `dialect`.
    pub fn request(dialect: &Dialect) -> Self {
        let mut draft = Self::default();
        draft.words(dialect.header.words());
        draft.string(MANAGER_DESCRIPTOR);
        draft
    }

    fn push(&mut self, item: Item<'a>) {
        // The dialects' tables bound the number of items, and the tests try each of their rows.
        if let Some(free) = self.0.iter_mut().find(|place| place.is_none()) {
            *free = Some(item);
        }
    }

    fn items(&self) -> impl Iterator<Item = &Item<'a>> {
        self.0.iter().flatten()
    }

    /// Appends `words`.
    pub fn words(&mut self, words: &[u32]) {
        for &word in words {
            self.push(Item::Word(word));
        }
    }

    /// Appends a part of another parcel that has no objects.
    pub fn bytes(&mut self, bytes: &'a [u8]) {
        if !bytes.is_empty() {
            self.push(Item::Bytes(bytes));
        }
    }

    /// Appends a string.
    pub fn string(&mut self, text: Str16<'a>) {
        self.joined_string([Str16::default(), text]);
    }

    /// Appends one string made of two parts.
    pub fn joined_string(&mut self, parts: [Str16<'a>; 2]) {
        self.push(Item::String(parts));
    }

    /// Appends an object, with its stability word.
    pub fn object(&mut self, object: Object) {
        self.push(Item::Object(object));
    }
}

impl Outgoing for Draft<'_> {
    fn data_size(&self) -> usize {
        self.items().map(Item::size).fold(0, usize::saturating_add)
    }

    fn offsets_size(&self) -> usize {
        let listed = self.items().filter(|item| item.is_listed());
        listed.count().saturating_mul(size_of::<u64>())
    }

    fn write_data<S: Sink>(&self, sink: &mut S) -> Result<(), S::Error> {
        self.items().try_for_each(|item| match *item {
            Item::Word(word) => sink.put_u32(word),
            Item::Bytes(bytes) => sink.put(bytes),
            Item::String(parts) => sink.put_string(parts),
            Item::Object(object) => {
                sink.put(&object.flat.encode())?;
                object.stability.map_or(Ok(()), |word| sink.put_u32(word))
            }
        })
    }

    fn write_offsets<S: Sink>(&self, sink: &mut S) -> Result<(), S::Error> {
        let mut position = 0_usize;
        for item in self.items() {
            if item.is_listed() {
                sink.put(&(position as u64).to_ne_bytes())?;
            }
            position = position.saturating_add(item.size());
        }
        Ok(())
    }
}
