// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Lines on standard error.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::time::{Duration, Instant};

macro_rules! log {
    ($($argument:tt)*) => { $crate::log::write(format_args!($($argument)*)) };
}
pub(crate) use log;

pub fn write(message: Arguments) {
    let line = format!("conbinder-manager: {message}\n");
    if cfg!(test) {
        // Tests capture only this.
        eprint!("{line}");
    } else {
        // A closed standard error is no reason to stop serving.
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

/// Lets one line a minute through, for a cause that a client can repeat.
#[derive(Clone, Copy, Default)]
pub struct Throttle(Option<Instant>);

impl Throttle {
    pub fn allows(&mut self) -> bool {
        const PERIOD: Duration = Duration::from_secs(60);
        if self.0.is_some_and(|last| last.elapsed() < PERIOD) {
            return false;
        }
        self.0 = Some(Instant::now());
        true
    }
}
