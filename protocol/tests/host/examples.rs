// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Whole parcels, byte for byte.

use conbinder_protocol::{
    dialect::Call,
    message::Message,
    parcel::TYPE_HANDLE,
    refusal::Refusal,
    reply::{List, ListKind},
};

use crate::{
    parcels::{dialect, method, CALLBACK},
    support::{invariants, namespace, Parcel},
};

const HEADER: &str = "00000080 ffffffff 54535953";
const DESCRIPTOR: &str = "1a000000 61006e00 64007200 6f006900 64002e00 6f007300 2e004900 53006500
                          72007600 69006300 65004d00 61006e00 61006700 65007200 00000000";
const FOO: &str = "03000000 66006f00 6f000000";
const CB1_FOO: &str = "07000000 63006200 31005f00 66006f00 6f000000";
const CB12_FOO: &str = "08000000 63006200 31003200 5f006600 6f006f00 00000000";
const CB2_X: &str = "05000000 63006200 32005f00 78000000";
const POWER: &str = "05000000 70006f00 77006500 72000000";

fn hex(parts: &[&str]) -> Vec<u8> {
    let words = parts.iter().flat_map(|part| part.split_whitespace());
    words
        .flat_map(|word| u32::from_str_radix(word, 16).unwrap().to_be_bytes())
        .collect()
}

fn prefixed(release: &str, call: Call, id: u16, data: &[u8], offsets: &[u8]) -> Parcel {
    let dialect = dialect(release);
    let message = Message::request(dialect, method(dialect, call), data, offsets).unwrap();
    Parcel::renamed(&message, namespace(id).prefix(), message.name().unwrap())
}

#[test]
fn a_lookup_is_renamed_under_each_header() {
    let headers = [
        ("16", HEADER, 92),
        ("10", "00000080 ffffffff", 88),
        ("9", "00000080", 84),
    ];
    for (release, header, size) in headers {
        let request = hex(&[header, DESCRIPTOR, FOO]);
        let sent = prefixed(release, Call::CheckService, 1, &request, &[]);
        assert_eq!(sent.data, hex(&[header, DESCRIPTOR, CB1_FOO]));
        assert_eq!((sent.data.len(), sent.offsets.len()), (size, 0));
    }
}

#[test]
fn a_registration_moves_its_object() {
    let rest = "852a6273 13010000 00100000 007f0000 00200000 007f0000 0c000000 00000000 08000000";
    let request = hex(&[HEADER, DESCRIPTOR, FOO, rest]);
    for (id, name, size, offset) in [(1, CB1_FOO, 128, 92), (12, CB12_FOO, 132, 96)] {
        let sent = prefixed("16", Call::AddService, id, &request, &84_u64.to_ne_bytes());
        assert_eq!(sent.data, hex(&[HEADER, DESCRIPTOR, name, rest]));
        assert_eq!((sent.data.len(), sent.positions()), (size, vec![offset]));
    }
}

#[test]
fn a_list_keeps_own_and_shared_names() {
    let all = hex(&["00000000 03000000", CB1_FOO, CB2_X, POWER]);
    let seen = invariants::filtered_list(ListKind::Names, &namespace(1), &all);
    assert_eq!(seen, Some(hex(&["00000000 02000000", FOO, POWER])));
}

#[test]
fn debug_information_gets_new_size_words() {
    let all = hex(&["00000000 01000000 01000000 1c000000", CB1_FOO, "d2040000"]);
    let seen = invariants::filtered_list(ListKind::DebugInfo, &namespace(1), &all);
    let wanted = hex(&["00000000 01000000 01000000 14000000", FOO, "d2040000"]);
    assert_eq!(seen, Some(wanted));
}

#[test]
fn a_denial_holds_no_list_and_an_unknown_status_is_an_error() {
    let count = |words| List::parse(ListKind::Names, &hex(&[words])).map(|l| l.map(List::count));
    assert_eq!(count("ffffffff 00000000 00000000 00000000"), Ok(None));
    assert_eq!(count("00000000 ffffffff"), Ok(Some(0)));
    // A fat reply header means success, so a list would follow it.
    assert_eq!(
        count("80ffffff 04000000 00000000"),
        Err(Refusal::WrongHeader)
    );
    // A huge count over no names ends at the first error.
    assert_eq!(count("00000000 ffffff7f"), Ok(Some(1)));
}

#[test]
fn an_exception_loses_the_prefix_that_it_quotes() {
    let exception = |message| {
        let status = Parcel::default().words(&[-3_i32 as u32]);
        status.string(message).words(&[0]).data
    };
    let cases = [
        ("no 'cb1_foo' here", Some("no 'foo' here")),
        ("cb1_cb1_foo", Some("cb1_foo")),
        ("no 'xcb1_foo' here", None),
        ("no 'cb11_foo' here", None),
        ("", None),
    ];
    for (sent, seen) in cases {
        let edited = invariants::unquoted_exception(&namespace(1), &exception(sent));
        assert_eq!(edited, seen.map(exception), "{sent}");
    }
}

#[test]
fn a_notification_loses_its_prefix() {
    let dialect = dialect("14");
    let notification = |name| {
        let parcel = Parcel::header(dialect, CALLBACK).string(name);
        parcel.object(dialect, TYPE_HANDLE, 5)
    };
    let sent = notification("cb1_foo");
    let message = Message::on_registration(dialect, &sent.data, &sent.offsets).unwrap();
    let name = namespace(1).strip(message.name().unwrap()).unwrap();
    let seen = Parcel::renamed(&message, Default::default(), name);
    assert_eq!(seen, notification("foo"));
    assert_eq!((sent.positions(), seen.positions()), (vec![92], vec![84]));
}
