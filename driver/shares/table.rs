// SPDX-License-Identifier: GPL-2.0

//! One version of the shares. It never changes: a write makes the next version, which has most of
//! its chunks in common with this one.

use kernel::{prelude::*, sync::Arc};

use crate::{
    protocol::{ContainerId, Grant, Key, Str16, MAX_NAME_LEN},
    sys::task,
};

/// The fewest entries in any chunk but the last. The most are twice as many.
const CHUNK_LEN: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Share {
    pub(crate) key: Key,
    pub(crate) grant: Grant,
    /// The count of changes that its last write brought about.
    pub(crate) written: u64,
}

/// # Invariants
///
/// The shares in `chunks` are sorted by key, and the other fields count them.
pub(super) struct Table {
    chunks: KVVec<Arc<KVVec<Share>>>,
    len: usize,
    /// These two spare most requests the search. The host's place counts the general entries.
    by_container: KVec<u32>,
    by_name_len: KVec<u32>,
}

fn copy_of<T: Clone>(items: &[T]) -> Result<KVec<T>> {
    let mut copy = KVec::new();
    copy.extend_from_slice(items, GFP_KERNEL)?;
    Ok(copy)
}

impl Table {
    pub(super) fn empty() -> Result<Self> {
        Ok(Self {
            chunks: KVVec::new(),
            len: 0,
            by_container: KVec::from_elem(0, ContainerId::COUNT, GFP_KERNEL)?,
            by_name_len: KVec::from_elem(0, MAX_NAME_LEN + 1, GFP_KERNEL)?,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Share> {
        self.chunks.iter().flat_map(|chunk| chunk.iter())
    }

    /// Whether any entry is for just that `container`, or for all if it is `None`.
    pub(super) fn has_any(&self, container: Option<ContainerId>) -> bool {
        let id = container.unwrap_or(ContainerId::HOST);
        self.by_container.get(id.index()) > Some(&0)
    }

    /// The chunk in which `key` belongs, and where in that it is or would be.
    fn search(&self, key: &Key) -> Option<(&[Share], Result<usize, usize>)> {
        let is_before =
            |chunk: &Arc<KVVec<Share>>| chunk.last().is_some_and(|last| last.key < *key);
        let (_, all_but_last) = self.chunks.split_last()?;
        let chunk = self.chunks.get(all_but_last.partition_point(is_before))?;
        Some((chunk, chunk.binary_search_by(|share| share.key.cmp(key))))
    }

    /// The entry that decides about `name` for container `id`. For the host it is any of the name's.
    pub(super) fn find(&self, name: Str16<'_>, id: ContainerId) -> Option<&Share> {
        if self.by_name_len.get(name.len()) <= Some(&0) {
            return None;
        }
        let mut key = Key::EMPTY;
        if !key.name.fill_from_wire(name) {
            return None;
        }
        if id == ContainerId::HOST {
            let (chunk, Ok(index) | Err(index)) = self.search(&key)?;
            return chunk.get(index).filter(|share| share.key.name == key.name);
        }
        // Most containers have no entries of their own, and need one search.
        [Some(id), None]
            .into_iter()
            .filter(|&container| self.has_any(container))
            .find_map(|container| {
                key.container = container;
                let (chunk, index) = self.search(&key)?;
                chunk.get(index.ok()?)
            })
    }

    /// The next version, given `edits` in the order of their keys. A grant of `None` removes.
    pub(super) fn edited<'a>(
        &self,
        edits: impl Iterator<Item = (&'a Key, &'a Option<Grant>)>,
        written: u64,
    ) -> Result<Self> {
        let mut next = Builder {
            table: Self {
                chunks: KVVec::with_capacity(self.chunks.len(), GFP_KERNEL)?,
                len: self.len,
                by_container: copy_of(&self.by_container)?,
                by_name_len: copy_of(&self.by_name_len)?,
            },
            pending: KVVec::new(),
            written,
        };
        let mut edits = edits.peekable();
        for chunk in &self.chunks {
            let reaches = |key: &Key| chunk.last().is_some_and(|last| *key <= last.key);
            let is_untouched = !edits.peek().is_some_and(|(key, _)| reaches(key));
            if is_untouched && chunk.len() >= CHUNK_LEN && next.is_at_boundary()? {
                next.table.chunks.push(chunk.clone(), GFP_KERNEL)?;
                continue;
            }
            for share in chunk.iter() {
                while let Some(edit) = edits.next_if(|(key, _)| **key < share.key) {
                    next.add(edit)?;
                }
                match edits.peek() {
                    Some((key, _)) if **key == share.key => next.count(key, -1),
                    _ => next.push(*share)?,
                }
            }
            // That leaves the edit of the chunk's last entry.
            if let Some(edit) = edits.next_if(|(key, _)| reaches(key)) {
                next.add(edit)?;
            }
        }
        edits.try_for_each(|edit| next.add(edit))?;
        next.end_chunk(next.pending.len())?;
        Ok(next.table)
    }
}

struct Builder {
    table: Table,
    /// The entries after those in the table's chunks.
    pending: KVVec<Share>,
    written: u64,
}

impl Builder {
    fn count(&mut self, key: &Key, by: i32) {
        let table = &mut self.table;
        let id = key.container.unwrap_or(ContainerId::HOST);
        let container = table.by_container.get_mut(id.index());
        let name_len = table.by_name_len.get_mut(key.name.as_str().len());
        for count in [container, name_len].into_iter().flatten() {
            *count = count.saturating_add_signed(by);
        }
        table.len = table.len.saturating_add_signed(by as isize);
    }

    fn add(&mut self, (&key, &grant): (&Key, &Option<Grant>)) -> Result {
        let Some(grant) = grant else {
            return Ok(());
        };
        self.count(&key, 1);
        let written = self.written;
        self.push(Share {
            key,
            grant,
            written,
        })
    }

    fn push(&mut self, share: Share) -> Result {
        if self.pending.len() == 2 * CHUNK_LEN {
            self.end_chunk(CHUNK_LEN)?;
        }
        Ok(self.pending.push(share, GFP_KERNEL)?)
    }

    /// Whether a whole chunk may come next. It ends the pending one if that is long enough.
    fn is_at_boundary(&mut self) -> Result<bool> {
        if self.pending.len() >= CHUNK_LEN {
            self.end_chunk(self.pending.len())?;
        }
        Ok(self.pending.is_empty())
    }

    /// Makes a chunk of the first `len` pending entries.
    fn end_chunk(&mut self, len: usize) -> Result {
        let Some((first @ [_, ..], _)) = self.pending.split_at_checked(len) else {
            return Ok(());
        };
        let mut chunk = KVVec::with_capacity(len, GFP_KERNEL)?;
        chunk.extend_from_slice(first, GFP_KERNEL)?;
        (self.table.chunks).push(Arc::new(chunk, GFP_KERNEL)?, GFP_KERNEL)?;
        self.pending.copy_within(len.., 0);
        (self.pending).truncate(self.pending.len().saturating_sub(len));
        task::reschedule();
        Ok(())
    }
}
