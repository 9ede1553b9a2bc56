// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Requests, replies and callbacks between a container of one release and a host of another.

#![no_main]

use conbinder_protocol::{
    dialect::{Dialect, CALLBACK_DESCRIPTOR, CLIENT_CALLBACK_DESCRIPTOR, MANAGER_DESCRIPTOR},
    name::Home,
    own_manager,
    pair::Pair,
};
use conbinder_protocol_fuzz::{meaning, Input};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes.split_first() else {
        return;
    };
    let other = &Dialect::all()[usize::from(choice) % Dialect::all().len()];
    let home = if choice < 0x80 { Home::Host } else { Home::Own };
    let asked = |pair: Pair, input: &Input| {
        let methods = pair.container().methods;
        &methods[input.choice % methods.len()]
    };

    // The input's dialect is that of its sender.
    if let Some(input) = Input::new(bytes, Some(MANAGER_DESCRIPTOR)) {
        if let Some(pair) = Pair::new(input.dialect, other) {
            let own = input.namespace.with_home(home);
            meaning::request(pair, asked(pair, &input), &own, &input.parcel);
        }
    }
    for descriptor in [
        None,
        Some(CALLBACK_DESCRIPTOR),
        Some(CLIENT_CALLBACK_DESCRIPTOR),
    ] {
        let Some(input) = Input::new(bytes, descriptor) else {
            return;
        };
        own_manager::fetched_handle(input.dialect, &input.parcel.data, &input.parcel.offsets);
        if let Some(pair) = Pair::new(other, input.dialect) {
            meaning::answer(pair, asked(pair, &input), &input.parcel);
            meaning::callback(pair, &input.namespace.with_home(home), &input.parcel);
        }
    }
});
