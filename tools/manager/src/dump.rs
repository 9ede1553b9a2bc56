// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The manager's state as text, for `dumpsys manager`, and the thread that touches descriptors.
//!
//! Writing to a client's descriptor can block for ever, and so can closing it.

use crate::failure::Failure;
use crate::lists;
use crate::registry::Registry;
use crate::sender::Sender;
use conbinder_binder::status;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Write as _};
use std::os::fd::OwnedFd;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// A caller expects the text to be there when the call returns, so the reply waits this long.
const HEAD_START: Duration = Duration::from_millis(50);

pub fn text(registry: &Registry, sender: &Sender) -> Result<String, Failure> {
    let mut text = String::new();
    let of = |held: u32, quota: u32| match quota {
        u32::MAX => held.to_string(),
        _ => format!("{held}/{quota}"),
    };
    // Writing to a string cannot fail.
    for usage in registry.usage() {
        let _ = writeln!(
            text,
            "container {}: names={} callbacks={} refused={} kept_private={}",
            usage.container,
            of(usage.names, usage.name_quota),
            of(usage.callbacks, usage.callback_quota),
            usage.refusals,
            usage.kept_private
        );
    }
    for (name, service) in lists::seen_by(registry.tables(), sender)? {
        let _ = writeln!(
            text,
            "service {name}: container={} uid={} pid={}",
            service.payer, service.uid, service.pid
        );
    }
    Ok(text)
}

struct Job {
    descriptor: OwnedFd,
    text: String,
    /// Dropped when the job is done.
    _done: Option<mpsc::Sender<()>>,
}

/// Writes to descriptors and closes them. The limit on open files bounds its queue.
pub struct Writer {
    jobs: mpsc::Sender<Job>,
    /// Tells of the end of a dump that was not done when its reply went out.
    unfinished: Option<Receiver<()>>,
}

impl Writer {
    pub fn start() -> io::Result<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        thread::Builder::new().spawn(move || {
            for job in queue {
                // A reader that has gone wants no more.
                let _ = File::from(job.descriptor).write_all(job.text.as_bytes());
            }
        })?;
        let unfinished = None;
        Ok(Self { jobs, unfinished })
    }

    pub fn close(&self, descriptor: OwnedFd) {
        self.queue(descriptor, String::new(), None);
    }

    fn queue(&self, descriptor: OwnedFd, text: String, done: Option<mpsc::Sender<()>>) {
        let job = Job {
            descriptor,
            text,
            _done: done,
        };
        // The thread ends only once this sender has gone.
        let _ = self.jobs.send(job);
    }

    /// Writes one dump at a time, so that readers who do not read cannot pile up memory.
    pub fn write(&mut self, descriptor: OwnedFd, text: String) -> Result<(), Failure> {
        if !self.is_idle_within(Duration::ZERO) {
            self.close(descriptor);
            return Err(Failure::Status(status::WOULD_BLOCK));
        }
        let (done, unfinished) = mpsc::channel();
        self.queue(descriptor, text, Some(done));
        self.unfinished = Some(unfinished);
        self.is_idle_within(HEAD_START);
        Ok(())
    }

    fn is_idle_within(&self, time: Duration) -> bool {
        let is_done = |end: &Receiver<()>| end.recv_timeout(time) != Err(RecvTimeoutError::Timeout);
        self.unfinished.as_ref().is_none_or(is_done)
    }
}
