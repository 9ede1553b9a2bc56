// SPDX-License-Identifier: GPL-2.0

//! Lists that one reply cannot answer, because two managers hold them or one gives them by index.
//!
//! A listing starts with the reply to the container's own request. Each step takes a reply, and
//! either has the answer or names the hidden call to make next.

use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
    task::Pid,
};

use super::{
    hidden::Ending,
    names::{Names, MAX_NAMES},
};
use crate::{
    device::{
        caller::Caller,
        parcels::{self, Fetched},
    },
    protocol::{
        answer::Answer,
        command::{br, Transaction},
        dialect::{Call, Method, Returns},
        draft::Draft,
        index::{IndexRequest, Search},
        message::Message,
        name::{Home, Route, Shares as _},
        pair::Pair,
        parcel::{Reader, Str16},
        refusal::Refusal,
        reply::{List, ListKind, Service},
    },
    sys::{pid, scratch::Slot},
};

/// A hidden call for a list, or for one entry of it.
#[derive(Clone, Copy)]
pub(super) struct Question {
    /// Whose manager it is for.
    pub(super) home: Home,
    call: Call,
    index: Option<u32>,
    mask: Option<u32>,
}

impl Question {
    fn for_entry(home: Home, IndexRequest { index, mask }: IndexRequest) -> Self {
        Self {
            home,
            call: Call::ListServices,
            index: Some(index),
            mask,
        }
    }

    /// Its code and its parcel.
    pub(super) fn request(&self, pair: &Pair) -> (u32, Draft<'static>) {
        let dialect = match self.home {
            Home::Host => pair.host(),
            Home::Own => pair.container(),
        };
        let mut parcel = Draft::request(dialect);
        parcel.words(self.index.as_slice());
        parcel.words(self.mask.as_slice());
        (dialect.code(self.call).unwrap_or_default(), parcel)
    }
}

/// What follows from a reply.
pub(super) enum Step {
    Ask(Question),
    /// The container gets the reply, or the failure, as it is.
    Forward,
    /// The container gets this reply, whose parcel is in this slot.
    Show(Transaction, Slot),
}

impl Step {
    fn answer(caller: &Caller, answer: &Answer<'_>) -> Result<Self, Refusal> {
        let mut reply = Transaction::default();
        let slot = parcels::place_answer(caller, &mut reply, answer)?;
        Ok(Self::Show(reply, slot))
    }

    fn entry(caller: &Caller, name: Str16<'_>) -> Result<Self, Refusal> {
        let mut parcel = Draft::default();
        parcel.string(name);
        Self::answer(caller, &Answer::of(parcel))
    }
}

/// A whole list, which a container of Android 10 or earlier is reading one index at a time.
#[derive(Clone)]
pub(super) struct Snapshot {
    names: Arc<Names>,
    mask: u32,
    /// The index that is being asked for, or expected next.
    index: u32,
}

#[derive(Clone)]
enum Place {
    Search(Search),
    Snapshot(Snapshot),
}

/// Where an open's last listing by index stands, so that a whole one takes linear time.
///
/// It serves only the thread that left it. Another may have counted a newer list, in which the
/// same index is an earlier entry, and would miss that entry.
#[pin_data]
pub(super) struct Bookmark {
    #[pin]
    last: Mutex<Option<(Pid, Place)>>,
}

impl Bookmark {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            last <- new_mutex!(None, "Bookmark::last"),
        })
    }

    fn get(&self) -> Option<Place> {
        let (thread, place) = self.last.lock().clone()?;
        (thread == current!().pid()).then_some(place)
    }

    fn set(&self, place: Place) {
        *self.last.lock() = Some((current!().pid(), place));
    }

    fn clear(&self) {
        *self.last.lock() = None;
    }
}

/// Which reply a gathering waits for. The index counts only where the list comes by index.
#[derive(Clone, Copy)]
enum Source {
    /// The own manager's to the container's request, whose index is not one that it knows.
    Start,
    Own(u32),
    Host(u32),
}

/// The collecting of a whole list: the own manager's entries, if there is one, then the host's.
pub(super) struct Gathering {
    asked: &'static Method,
    mask: u32,
    /// The entry that the container has asked for, if it lists by index.
    index: u32,
    source: Source,
    names: Names,
}

pub(super) enum Listing {
    /// Both sides list by index, and the host's manager has all the names.
    Search(Search),
    Gathering(Gathering),
    /// The list is known already. The reply only shows that the manager is alive.
    Snapshot(Snapshot),
}

impl Listing {
    /// Starts on the container's `message`, which calls `asked`.
    #[inline(never)]
    pub(super) fn new(
        caller: &Caller,
        bookmark: &Bookmark,
        asked: &'static Method,
        message: &Message<'_>,
    ) -> Result<Self, Refusal> {
        let (pair, home) = (caller.pair(), caller.namespace().home());
        let (mask, mut index) = (pair.list_mask(asked, message), 0);
        if asked.returns == Returns::NameAtIndex {
            let request = pair.index_request(asked, message)?;
            if home == Home::Host && !pair.host().has_status {
                let previous = match bookmark.get() {
                    Some(Place::Search(search)) => Some(search),
                    _ => None,
                };
                return Ok(Self::Search(Search::new(request, previous)));
            }
            index = request.index;
            if let Some(Place::Snapshot(snapshot)) = bookmark.get() {
                if (snapshot.mask, snapshot.index) == (mask, index) {
                    return Ok(Self::Snapshot(snapshot));
                }
            }
        }
        Ok(Self::Gathering(Gathering {
            asked,
            mask,
            index,
            source: match (home, index) {
                (Home::Host, _) => Source::Host(0),
                (Home::Own, 0) => Source::Own(0),
                (Home::Own, _) => Source::Start,
            },
            names: Names::default(),
        }))
    }

    /// Takes the `ending` of the latest call.
    pub(super) fn step(
        &mut self,
        caller: &Caller,
        bookmark: &Bookmark,
        ending: Ending,
    ) -> Result<Step, Refusal> {
        match (self, ending) {
            (Self::Gathering(gathering), _) => gathering.step(caller, bookmark, ending),
            (_, Ending::Failure(_)) => Ok(Step::Forward),
            (Self::Search(search), Ending::Reply(reply)) => go_on(caller, bookmark, search, &reply),
            (Self::Snapshot(snapshot), _) => show_entry(caller, bookmark, snapshot.clone()),
        }
    }
}

/// What the container sees of a `service` in the host's list, if anything.
pub(super) fn seen<'a>(caller: &Caller, service: Service<'a>) -> Option<Service<'a>> {
    let (name, route) = (caller.namespace()).sees(service.name, &caller.driver.shares)?;
    let pid = match service.pid {
        0 => 0,
        global => pid::to_local(global),
    };
    Some(Service { name, pid, route })
}

/// The name in the reply to a request by index.
fn entry_in(data: &[u8]) -> Str16<'_> {
    // The C manager sends a long name as a count without characters.
    Reader::new(data).string().unwrap_or_default()
}

/// Goes on with `search`, given the entry in `reply`.
fn go_on(
    caller: &Caller,
    bookmark: &Bookmark,
    search: &mut Search,
    reply: &Transaction,
) -> Result<Step, Refusal> {
    if reply.is_status_code() {
        if search.accept_end() {
            return Ok(Step::Ask(Question::for_entry(Home::Host, search.request())));
        }
        return Ok(Step::Forward);
    }
    let (namespace, shares) = (caller.namespace(), &caller.driver.shares);
    let mut fetched = Fetched::new();
    let registered = entry_in(fetched.reply(reply)?);
    // A name may be both shared and registered privately. Entries come one at a time, so the only
    // way to list it once is always to leave out the private one.
    let seen = namespace.sees(registered, shares).filter(|&(name, route)| {
        route == Route::Shared || shares.access(name, namespace.id()).is_none()
    });

    let is_found = search.accept(seen.map(|_| registered));
    let Some((name, _)) = seen.filter(|_| is_found) else {
        return Ok(Step::Ask(Question::for_entry(Home::Host, search.request())));
    };
    bookmark.set(Place::Search(*search));
    Step::entry(caller, name)
}

/// Shows the entry at the snapshot's index, and keeps the snapshot unless the list has ended.
fn show_entry(caller: &Caller, bookmark: &Bookmark, snapshot: Snapshot) -> Result<Step, Refusal> {
    let Some(service) = snapshot.names.get(snapshot.index as usize) else {
        bookmark.clear();
        return Step::answer(caller, &Answer::failure());
    };
    let step = Step::entry(caller, service.name);
    let index = snapshot.index.saturating_add(1);
    bookmark.set(Place::Snapshot(Snapshot { index, ..snapshot }));
    step
}

/// What a reply has brought to a gathering.
#[derive(PartialEq, Eq)]
enum Yield {
    /// One entry, so there may be more.
    Entry,
    /// The rest of this manager's list.
    Rest,
    /// An exception or a status code in place of a list.
    Refusal,
}

impl Gathering {
    fn step(
        &mut self,
        caller: &Caller,
        bookmark: &Bookmark,
        ending: Ending,
    ) -> Result<Step, Refusal> {
        let has_own_manager = caller.has_own_manager();
        let (_, sent) = caller
            .pair()
            .counterpart(self.asked)
            .ok_or(Refusal::UnknownCode)?;
        self.source = match (self.source, ending) {
            // The container's own entries outlast the host's manager.
            (Source::Host(_), Ending::Failure(br::DEAD_REPLY)) if has_own_manager => {
                return self.show(caller, bookmark);
            }
            (_, Ending::Failure(_)) => return Ok(Step::Forward),
            (Source::Start, _) => Source::Own(0),
            (Source::Own(index), Ending::Reply(reply)) => {
                let route = Route::Private;
                match self.add(self.asked, &reply, |service| {
                    Some(Service { route, ..service })
                })? {
                    Yield::Entry => Source::Own(next_index(index)?),
                    Yield::Rest => Source::Host(0),
                    Yield::Refusal => return Ok(Step::Forward),
                }
            }
            (Source::Host(index), Ending::Reply(reply)) => {
                match self.add(sent, &reply, |service| seen(caller, service))? {
                    Yield::Entry => Source::Host(next_index(index)?),
                    Yield::Refusal if !has_own_manager => {
                        return Step::answer(caller, &Answer::failure());
                    }
                    Yield::Rest | Yield::Refusal => return self.show(caller, bookmark),
                }
            }
        };
        Ok(Step::Ask(self.question(sent)))
    }

    /// Adds what `select` makes of each service in `reply`, which answers `method`.
    fn add(
        &mut self,
        method: &Method,
        reply: &Transaction,
        select: impl Fn(Service<'_>) -> Option<Service<'_>>,
    ) -> Result<Yield, Refusal> {
        let kind = ListKind::of(method.returns);
        if reply.is_status_code() {
            // That is how a list by index ends.
            return Ok(kind.map_or(Yield::Rest, |_| Yield::Refusal));
        }
        let mut fetched = Fetched::new();
        let data = fetched.reply(reply)?;
        let mut push = |service| select(service).map_or(Ok(()), |one| self.names.push(one));

        let Some(kind) = kind else {
            let (name, pid, route) = (entry_in(data), 0, Route::Shared);
            if !name.is_empty() {
                push(Service { name, pid, route })?;
            }
            return Ok(Yield::Entry);
        };
        let Some(list) = List::parse(kind, data)? else {
            return Ok(Yield::Refusal);
        };
        for service in list {
            push(service?)?;
        }
        Ok(Yield::Rest)
    }

    /// The call whose reply `self.source` waits for. The host's manager lists with `sent`.
    fn question(&self, sent: &Method) -> Question {
        let (home, method, index) = match self.source {
            Source::Start => (Home::Own, self.asked, 0),
            Source::Own(index) => (Home::Own, self.asked, index),
            Source::Host(index) => (Home::Host, sent, index),
        };
        Question {
            home,
            call: method.call,
            index: (method.returns == Returns::NameAtIndex).then_some(index),
            mask: (method.call == Call::ListServices).then_some(self.mask),
        }
    }

    fn show(&self, caller: &Caller, bookmark: &Bookmark) -> Result<Step, Refusal> {
        if let Some(kind) = ListKind::of(self.asked.returns) {
            let mut reply = Transaction::default();
            let slot =
                parcels::place_services(caller, &mut reply, kind, &mut self.names.services()?)?;
            return Ok(Step::Show(reply, slot));
        }
        let snapshot = Snapshot {
            names: Arc::new(self.names.sorted()?, GFP_KERNEL_ACCOUNT).map_err(Error::from)?,
            mask: self.mask,
            index: self.index,
        };
        show_entry(caller, bookmark, snapshot)
    }
}

/// The index after `index`. A manager whose list never ends is not followed for ever.
fn next_index(index: u32) -> Result<u32, Refusal> {
    let next = index
        .checked_add(1)
        .filter(|&next| next as usize <= MAX_NAMES);
    next.ok_or(Refusal::Oversized)
}
