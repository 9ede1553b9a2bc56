// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Lines on standard error.

macro_rules! log {
    ($($argument:tt)*) => {{
        let line = format!("conbinder-manager: {}\n", format_args!($($argument)*));
        // A closed standard error is no reason to stop serving.
        let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
    }};
}
pub(crate) use log;

use std::time::{Duration, Instant};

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
