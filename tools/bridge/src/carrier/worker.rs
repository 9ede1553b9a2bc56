// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! A thread that sleeps only in `poll`, so that its owner can wake it, stop it and join it.

use rustix::event::{eventfd, poll, EventfdFlags, PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Dropping it stops the thread, and waits for it.
pub struct Worker {
    alarm: Arc<Alarm>,
    thread: Option<JoinHandle<()>>,
}

/// How a worker's thread hears from its owner.
pub struct Alarm {
    event: OwnedFd,
    is_stopping: AtomicBool,
}

impl Worker {
    pub fn start(name: &str, body: impl FnOnce(&Alarm) + Send + 'static) -> io::Result<Self> {
        let flags = EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK;
        let alarm = Arc::new(Alarm {
            event: eventfd(0, flags)?,
            is_stopping: AtomicBool::new(false),
        });
        let threads_alarm = alarm.clone();
        let thread = std::thread::Builder::new()
            .name(name.into())
            .spawn(move || body(&threads_alarm))
            .map_err(|error| io::Error::other(format!("cannot start a thread: {error}")))?;
        Ok(Self {
            alarm,
            thread: Some(thread),
        })
    }

    pub fn wake(&self) {
        // It fails only if the counter is full, and then the thread is woken already.
        let _ = rustix::io::write(&self.alarm.event, &1u64.to_ne_bytes());
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.alarm.is_stopping.store(true, SeqCst);
        self.wake();
        let Some(thread) = self.thread.take() else {
            return;
        };
        // A callback may have held the last reference to the worker's owner.
        if thread.thread().id() != std::thread::current().id() {
            // A panic has been reported already.
            let _ = thread.join();
        }
    }
}

impl Alarm {
    pub fn is_stopping(&self) -> bool {
        self.is_stopping.load(SeqCst)
    }

    /// Like [`wait`], but the owner can end it too. It fails once the thread must stop.
    pub fn wait<'a>(&'a self, fds: &mut Vec<PollFd<'a>>, until: Option<Instant>) -> io::Result<()> {
        if self.is_stopping() {
            return Err(ErrorKind::Interrupted.into());
        }
        fds.push(PollFd::new(&self.event, PollFlags::IN));
        let waited = wait(fds, until);
        if fds.pop().is_some_and(|event| !event.revents().is_empty()) {
            rustix::io::read(&self.event, &mut [0; 8])?;
        }
        waited
    }

    /// Ends early only if the thread must stop.
    pub fn sleep(&self, time: Duration) {
        let end = Instant::now() + time;
        while Instant::now() < end && self.wait(&mut Vec::new(), Some(end)).is_ok() {}
    }
}

/// Waits for one of `fds`, a signal or the time. The caller looks at which it was.
pub fn wait(fds: &mut [PollFd], until: Option<Instant>) -> io::Result<()> {
    let left = until.map(|until| until.saturating_duration_since(Instant::now()));
    let timeout = left.and_then(|left| Timespec::try_from(left).ok());
    match poll(fds, timeout.as_ref()) {
        Ok(_) | Err(Errno::INTR) => Ok(()),
        Err(error) => Err(error.into()),
    }
}
