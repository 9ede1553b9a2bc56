// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The loop that talks to binder.

use crate::calls::{self, Manager};
use crate::device::Place;
use crate::dump::{self, Writer};
use crate::failure::Failure;
use crate::lists;
use crate::registry::Hold;
use crate::request::Request;
use crate::sender::Sender;
use anyhow::{Context, Result};
use conbinder_binder::fleet::{self, Usage};
use conbinder_binder::{status, Error, Event, Handler, Parcel, Thread, Transaction};
use conbinder_protocol::dialect::{
    DUMP_CODE, INTERFACE_CODE, MANAGER_DESCRIPTOR, ON_REGISTRATION_CODE, PING_CODE,
};
use std::cell::RefCell;
use std::convert::Infallible;
use std::os::fd::OwnedFd;
use std::time::Instant;

/// The cookies of the deaths that have been read.
#[derive(Default)]
struct Deaths(RefCell<Vec<u32>>);

impl Handler for Deaths {
    /// Binder nests a call only in a two-way call, and the manager makes none.
    fn transaction<'d>(&self, thread: &mut Thread<'d>, call: Transaction<'d>) -> Result<(), Error> {
        if call.is_one_way() {
            return Ok(());
        }
        thread.reply(Err(status::WOULD_BLOCK))
    }

    fn event(&self, event: Event) {
        if let Event::Died(cookie) = event {
            self.0.borrow_mut().push(cookie);
        }
    }
}

struct Server<'d> {
    place: &'d Place,
    thread: Thread<'d>,
    deaths: &'d Deaths,
    manager: Manager,
    writer: Writer,
    is_nonblocking: bool,
}

/// Serves until the device fails.
pub fn run(place: &Place, manager: Manager) -> Result<Infallible> {
    let deaths = Deaths::default();
    let mut server = Server {
        place,
        thread: Thread::with_handler(&place.device, &deaths),
        deaths: &deaths,
        manager,
        writer: Writer::start().context("cannot start a thread")?,
        is_nonblocking: false,
    };
    server.thread.enter_looper();
    loop {
        server.take_turn().context("cannot go on serving")?;
    }
}

impl<'d> Server<'d> {
    /// Does at most one of each kind of work, so that no kind can hold up another.
    fn take_turn(&mut self) -> Result<(), Error> {
        let call = self.receive()?;
        for cookie in self.deaths.0.borrow_mut().drain(..) {
            self.manager.registry.bury(cookie);
        }
        if let Some(call) = call {
            self.serve(call)?;
        }
        self.update_holds();
        if self.manager.registry.next_duty().is_some() {
            self.do_duties()?;
        }
        Ok(())
    }

    /// Without duties, it sleeps in binder's read, which saves a system call.
    fn receive(&mut self) -> Result<Option<Transaction<'d>>, Error> {
        let duty = self.manager.registry.next_duty();
        // Binder may wake a poll for work that then gives nothing to read.
        if self.is_nonblocking != duty.is_some() {
            self.is_nonblocking = duty.is_some();
            self.place.device.set_nonblocking(self.is_nonblocking)?;
        }
        let patience = duty.map(|due| due.saturating_duration_since(Instant::now()));
        match patience {
            Some(patience) if !self.thread.wait(patience)? => Ok(None),
            _ => self.thread.try_receive(),
        }
    }

    fn do_duties(&mut self) -> Result<(), Error> {
        let (device, dialect) = (&self.place.device, self.manager.dialect);
        let registry = &mut self.manager.registry;
        registry.count_next(Instant::now(), |handle| {
            device.strong_references(handle).ok()
        });
        registry.deliver_next(|handle, notice| {
            let parcel = calls::callback(dialect, notice);
            match self.thread.send(handle, ON_REGISTRATION_CODE, 0, &parcel) {
                Ok(()) => Ok(true),
                // The receiver is full or gone, which is its own loss.
                Err(Error::Failed | Error::Dead | Error::Frozen) => Ok(false),
                Err(error) => Err(error),
            }
        })
    }

    fn update_holds(&mut self) {
        for hold in self.manager.registry.take_holds() {
            match hold {
                Hold::Take { handle, cookie } => self.thread.hold(handle, cookie),
                Hold::Drop { handle, cookie } => self.thread.let_go(handle, cookie),
            }
        }
    }

    fn serve(&mut self, mut call: Transaction<'d>) -> Result<(), Error> {
        let mut descriptors = call.buffer.take_descriptors();
        let answer = self.answer(&call, &mut descriptors);
        for descriptor in descriptors {
            self.writer.close(descriptor);
        }
        // Until it is freed, the request keeps its objects' handles valid.
        self.update_holds();
        let is_one_way = call.is_one_way();
        self.thread.free_with_next_command(call.buffer);
        if is_one_way {
            return Ok(());
        }
        let reply = answer.or_else(|failure| failure.reply(self.manager.dialect));
        self.thread.reply(reply.as_ref().map_err(|&status| status))
    }

    fn answer(
        &mut self,
        call: &Transaction,
        descriptors: &mut Vec<OwnedFd>,
    ) -> Result<Parcel, Failure> {
        let told = self.place.tells_senders.then_some(call.node);
        let sender = Sender::new(call.sender_uid, call.sender_pid, told);
        self.manager.registry.catch_up(sender.changes);
        let (dialect, buffer) = (self.manager.dialect, &call.buffer);
        if let Some(method) = dialect.method(call.code) {
            let request = Request::parse(dialect, method, buffer.data(), buffer.offsets())?;
            return (self.manager).answer(&self.place.device, &sender, method, request);
        }

        let (registry, mut reply) = (&self.manager.registry, Parcel::default());
        match call.code {
            PING_CODE => {}
            INTERFACE_CODE if dialect.has_status => _ = reply.units(MANAGER_DESCRIPTOR),
            DUMP_CODE => {
                let text = dump::text(registry, &sender)?;
                let descriptor = descriptors.pop();
                let descriptor = descriptor.ok_or(Failure::Status(status::BAD_VALUE))?;
                self.writer.write(descriptor, text)?;
            }
            fleet::USAGE_CODE => reply = Usage::reply(&registry.usage()),
            fleet::NAMES_CODE => {
                let last = buffer.reader().string().unwrap_or_default();
                reply = lists::page(registry.tables(), last);
            }
            _ => return Err(Failure::Status(status::UNKNOWN_TRANSACTION)),
        }
        Ok(reply)
    }
}
