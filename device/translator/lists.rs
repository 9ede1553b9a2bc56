// SPDX-License-Identifier: GPL-2.0

//! Carrying out the steps of a [listing](crate::decisions::listing).

use kernel::prelude::*;

use super::{
    exchange::{Exchange, Stop},
    handles::ManagerHandle,
    hidden,
    thread::{HiddenRequest, ListingJob, OwnManagerRequest},
};
use crate::decisions::{
    listing::{Question, Step},
    Bookmark, CallResult, Listing,
};
use crate::device::parcels::{self, ParcelCopy};
use crate::driver::Stage;
use crate::protocol::{
    br, Answer, Call, Draft, Home, Message, Method, Refusal, Transaction, MANAGER_HANDLE,
};
use crate::sys::Slot;

/// Starts on the container's `message`, which calls `asked`.
pub(super) fn start(
    exchange: &mut Exchange<'_>,
    asked: &'static Method,
    message: &Message<'_>,
) -> Result<KBox<ListingJob>, Refusal> {
    let viewer = exchange.viewer();
    let bookmark = exchange.thread.get().map(|thread| &thread.bookmark);
    let job = ListingJob {
        listing: Listing::new(&viewer, bookmark.unwrap_or(&Bookmark::None), asked, message)?,
        own_manager: None,
    };
    KBox::new(job, GFP_KERNEL_ACCOUNT).map_err(|_| Refusal::NoMemory)
}

/// A [`Step`] that no longer needs the reply from which it follows.
enum Action {
    Ask(Question),
    Show(Transaction, Slot),
}

/// It is `None` if the container is to get `result` itself.
fn decide(
    exchange: &mut Exchange<'_>,
    listing: &mut Listing,
    result: &CallResult,
) -> Result<Option<Action>, Refusal> {
    if matches!(result, CallResult::Reply(reply) if reply.offsets_size != 0) {
        return Err(Refusal::BadObject);
    }
    let (connection, viewer) = (exchange.connection, exchange.viewer());
    let (mut copy, mut reply) = (ParcelCopy::new(), Transaction::default());
    let bookmark = &mut exchange.thread.get_or_add()?.bookmark;
    let slot = match listing.step(&viewer, bookmark, copy.result(result)?)? {
        Step::Forward => return Ok(None),
        Step::Ask(question) => return Ok(Some(Action::Ask(question))),
        Step::ShowList(kind, names) => parcels::place_names(connection, &mut reply, kind, names)?,
        Step::ShowEnd => parcels::place_answer(connection, &mut reply, &Answer::failure())?,
        Step::ShowEntry(name) => {
            let mut parcel = Draft::default();
            parcel.string(name);
            parcels::place(connection, &mut reply, &parcel)?
        }
    };
    Ok(Some(Action::Show(reply, slot)))
}

fn ask(
    exchange: &mut Exchange<'_>,
    job: KBox<ListingJob>,
    question: Question,
) -> Result<(), Refusal> {
    let (code, parcel) = question.request(exchange.connection.pair())?;
    let handle = match question.home {
        Home::Host => Some(MANAGER_HANDLE),
        Home::Own => job.own_manager.as_ref().map(ManagerHandle::number),
    };
    let call = Transaction::call(handle.ok_or(Refusal::UnknownCode)?, code);
    hidden::begin(exchange, call, &parcel, HiddenRequest::List(job)).map_err(|stop| match stop {
        Stop::MustRead => Refusal::Unreadable,
        Stop::Error(error) => error.into(),
    })
}

/// What the container gets for a reply that belongs to a listing.
pub(super) enum Outcome {
    /// That reply.
    Forward,
    /// Another reply, which is in the backlog or will follow from a hidden call.
    Later,
    /// A failed call.
    Failure,
}

/// Goes on with `job`, whose latest call has ended with `result`. `free` frees the buffer of that.
pub(super) fn resume(
    exchange: &mut Exchange<'_>,
    mut job: KBox<ListingJob>,
    result: &CallResult,
    free: impl FnOnce(),
) -> Outcome {
    let Some(action) = decide(exchange, &mut job.listing, result).transpose() else {
        return Outcome::Forward;
    };
    free();
    let done = action.and_then(|action| match action {
        Action::Ask(question) => ask(exchange, job, question),
        Action::Show(reply, slot) => Ok(exchange.queue_reply(&reply, slot)?),
    });
    let Err(refusal) = done else {
        return Outcome::Later;
    };
    exchange.count_failure(Stage::Reply, Call::ListServices, refusal);
    Outcome::Failure
}

/// Finishes the thread's hidden call, if it has one. A listing's are followed to their end here,
/// and any other is given to the caller.
pub(super) fn finish_hidden_calls(
    exchange: &mut Exchange<'_>,
    must_wait: bool,
) -> Result<Option<(OwnManagerRequest, CallResult)>, Stop> {
    let connection = exchange.connection;
    while let Some((request, result)) = hidden::finish(exchange, must_wait)? {
        let job = match request {
            HiddenRequest::List(job) => job,
            HiddenRequest::OwnManager(request) => return Ok(Some((request, result))),
        };
        let outcome = resume(exchange, job, &result, || hidden::free(connection, &result));
        match (outcome, result) {
            (Outcome::Later, _) => {}
            (Outcome::Failure, _) => exchange.queue(br::FAILED_REPLY, &[])?,
            (Outcome::Forward, CallResult::Failure(word)) => exchange.queue(word, &[])?,
            (Outcome::Forward, CallResult::Reply(reply)) => {
                exchange.queue(br::REPLY, &reply.encode())?
            }
        }
    }
    Ok(None)
}
