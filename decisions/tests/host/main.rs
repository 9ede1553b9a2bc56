// SPDX-License-Identifier: GPL-2.0

//! The module's decisions under seeded sequences of returns, signals, deaths and releases.

mod claims;
mod hidden_calls;
mod listings;
mod names;

use fastrand::Rng;

fn for_seeds(count: u64, test: impl Fn(&mut Rng)) {
    for seed in 0..count {
        let run = std::panic::AssertUnwindSafe(|| test(&mut Rng::with_seed(seed)));
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed}");
    }
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_ne_bytes).collect()
}

fn text(string: conbinder_protocol::parcel::Str16) -> String {
    String::from_utf16_lossy(&string.units().collect::<Vec<_>>())
}
