// SPDX-License-Identifier: GPL-2.0

//! Services that have been copied out of replies, so that the replies can be freed.

use kernel::prelude::*;

use crate::protocol::{
    name::Route,
    parcel::Str16,
    reply::{self, Service},
};

/// As many as the largest reply can hold.
pub(super) const MAX_NAMES: usize = reply::MAX_DATA_SIZE / 8;

struct Entry {
    /// Where the name starts and ends in the text.
    start: u32,
    end: u32,
    pid: i32,
    route: Route,
}

#[derive(Default)]
pub(super) struct Names {
    text: KVVec<u8>,
    entries: KVVec<Entry>,
}

impl Names {
    pub(super) fn push(&mut self, service: Service<'_>) -> Result {
        let (name, start) = (service.name.as_bytes(), self.text.len());
        let end = start.saturating_add(name.len());
        if end > reply::MAX_DATA_SIZE || self.entries.len() >= MAX_NAMES {
            return Err(E2BIG);
        }
        let entry = Entry {
            start: start as u32,
            end: end as u32,
            pid: service.pid,
            route: service.route,
        };
        let flags = GFP_KERNEL_ACCOUNT | __GFP_NOWARN;
        self.text.extend_from_slice(name, flags)?;
        Ok(self.entries.push(entry, flags)?)
    }

    pub(super) fn get(&self, index: usize) -> Option<Service<'_>> {
        let &Entry {
            start,
            end,
            pid,
            route,
        } = self.entries.get(index)?;
        let name = Str16::new(self.text.get(start as usize..end as usize)?);
        Some(Service { name, pid, route })
    }

    pub(super) fn services(&self) -> Result<KVVec<Service<'_>>> {
        let flags = GFP_KERNEL_ACCOUNT | __GFP_NOWARN;
        let mut services = KVVec::with_capacity(self.entries.len(), flags)?;
        for service in (0..self.entries.len()).filter_map(|index| self.get(index)) {
            services.push(service, flags)?;
        }
        Ok(services)
    }

    /// The same services sorted by name, each name once.
    pub(super) fn sorted(&self) -> Result<Self> {
        let (mut sorted, mut last) = (Self::default(), None);
        for service in reply::sorted_unique(&mut self.services()?) {
            // A list that is fetched by index repeats an entry if it grows meanwhile.
            if last.replace(service.name) != Some(service.name) {
                sorted.push(service)?;
            }
        }
        Ok(sorted)
    }
}
