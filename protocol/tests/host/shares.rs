// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The grammar of the shares.

use conbinder_protocol::{
    parcel::Str16,
    shares::{Entry, EntryError, EntryError::*, SharedName},
};

use crate::support::{invariants, utf16};

/// The entries of `text`, printed and joined by spaces.
fn entries(text: &str) -> String {
    let entries = invariants::shares(text.as_bytes()).into_iter();
    let printed: Vec<_> = entries.map(|entry| entry.unwrap().to_string()).collect();
    printed.join(" ")
}

#[test]
fn every_form_of_entry_parses() {
    let all = "power power:ro gps@3 gps@999:ro !power !gps@3 !* a.B/c-d_9 cb_x cb1 cb1x_ managers";
    assert_eq!(entries(all), all);
    assert_eq!(entries("a:rw a@3:rw a@3:none"), "a a@3 a@3:none");
    let longest = format!("{}@999:none", "n".repeat(127));
    assert_eq!(entries(&format!("\u{feff}{longest}")), longest);
}

#[test]
fn separators_comments_and_marks_are_skipped() {
    for text in [
        "a b c",
        "a,b,,c,",
        "\ta\x0b\x0c b\n\nc\n",
        "\u{feff}a\r\nb\r\nc\r\n",
        "\u{feff}# x\na\n\u{feff}b\nc",
        "a# x, y !*\nb # \u{e9}\r\nc#",
    ] {
        assert_eq!(entries(text), "a b c", "{text:?}");
    }
    assert_eq!(entries(&format!("#{}\n", "x".repeat(9999))), "");
}

#[test]
fn bad_entries_name_their_fault() {
    let too_long = "n".repeat(128);
    let cases: [(EntryError, &[&str]); 8] = [
        (Empty, &["!", "@3", ":ro", "!@3"]),
        (BadCharacter, &["*", "!!a", "a*", "!*@3", "\u{e9}", "a\0"]),
        (TooLong, &[&too_long]),
        (Manager, &["manager", "manager:ro", "manager@3"]),
        (Switcher, &["container", "container@3:ro"]),
        (Prefixed, &["cb1_x", "cb1_", "cb007_x", "cb99999_x@3"]),
        (BadId, &["a@", "a@0", "a@1000", "a@65537", "a@+1", "a@1@2"]),
        (BadSuffix, &["a:", "a:none", "a:RO", "a:ro@3", "a:ro:ro"]),
    ];
    for (error, words) in cases {
        for word in words {
            assert_eq!(Entry::parse(word.as_bytes()), Err(error), "{word:?}");
        }
    }
}

#[test]
fn a_complaint_quotes_and_escapes_its_entry() {
    let results = invariants::shares(b"a\x1b[2J\"\xff next");
    let complaint = results[0].as_ref().unwrap_err();
    assert!(complaint.starts_with(r#""a\x1b[2J\"\xff": the name has a character"#));
    assert_eq!(results[1], Ok(Entry::parse(b"next").unwrap()));
}

#[test]
fn a_long_word_is_refused_and_never_cut() {
    for length in (128..160).chain([100_000]) {
        let results = invariants::shares(&b"n".repeat(length));
        assert!(matches!(&results[..], [Err(line)] if line.ends_with("127 characters")));
    }
}

#[test]
fn a_name_on_the_wire_must_match_in_every_bit() {
    let key = |name: &str| {
        let mut filled = conbinder_protocol::shares::Key::EMPTY.name;
        (filled.fill_from_wire(Str16::new(&utf16(name)))).then_some(filled)
    };
    let longest = "n".repeat(127);
    for name in ["power", &longest] {
        let entry = SharedName::parse(name.as_bytes()).ok();
        assert_eq!(key(name), entry);
        assert_ne!(key(&format!("{name}\0")), entry);
        assert_ne!(key(&format!("{name}n")), entry);
    }
    assert_ne!(key("\u{170}ower"), key("power"));
}

#[test]
fn keys_sort_by_name_and_then_by_container() {
    let keys =
        ["a", "a@2", "a@10", "a-b", "aa", "b"].map(|word| match Entry::parse(word.as_bytes()) {
            Ok(Entry::Share(key, _)) => key,
            other => panic!("{other:?}"),
        });
    assert!(keys.is_sorted_by(|a, b| a < b));
}
