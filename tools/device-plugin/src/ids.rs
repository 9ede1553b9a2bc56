// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! A set of containers, as `--containers` spells it.

use conbinder_container::{Id, MAX_ID};
use std::collections::BTreeSet;

pub type Ids = BTreeSet<Id>;

/// Parses ids and ranges such as `1,4-9`.
pub fn parse(text: &str) -> Result<Ids, String> {
    let mut ids = Ids::new();
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let range = parse_id(first)?..=parse_id(last)?;
        if range.is_empty() {
            return Err(format!("{part:?} runs backwards"));
        }
        ids.extend(range);
    }
    Ok(ids)
}

fn parse_id(text: &str) -> Result<Id, String> {
    match text.trim().parse() {
        Ok(id @ 1..=MAX_ID) => Ok(id),
        _ => Err(format!("{text:?} is not an id from 1 to {MAX_ID}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_and_ranges_add_up() {
        assert_eq!(parse("7, 2-4,3"), Ok([2, 3, 4, 7].into()));
    }

    #[test]
    fn a_mistake_is_quoted() {
        for (text, quoted) in [
            ("0-3", "0"),
            ("1-1000", "1000"),
            ("1,", ""),
            ("9-2", "9-2"),
            ("1..4", "1..4"),
        ] {
            assert!(parse(text).unwrap_err().starts_with(&format!("{quoted:?}")));
        }
    }
}
