// SPDX-License-Identifier: GPL-2.0

use std::collections::BTreeMap;

use conbinder_decisions::{
    names::{Names, MAX_NAMES},
    sys::budget::{PAUSES, SUCCESSES},
};
use conbinder_protocol::{name::Route, parcel::Str16, refusal::Refusal, reply::Service};

use crate::{for_seeds, text, utf16};

fn push(names: &mut Names, name: &str, route: Route) -> Result<(), Refusal> {
    let (name, pid) = (utf16(name), 0);
    let name = Str16::new(&name);
    names.push(Service { name, pid, route })
}

fn pauses_of_sort(numbers: impl Iterator<Item = usize>) -> usize {
    let mut names = Names::default();
    numbers.for_each(|number| push(&mut names, &format!("{number:06}"), Route::Shared).unwrap());
    PAUSES.set(0);
    names.sort().unwrap();
    PAUSES.get()
}

#[test]
fn each_name_comes_once_and_a_shared_service_hides_a_private_one() {
    for_seeds(500, |rng| {
        let (mut names, mut wanted) = (Names::default(), BTreeMap::new());
        for _ in 0..rng.usize(..60) {
            let name = rng.u8(..40).to_string();
            let route = rng.choice([Route::Shared, Route::Private]).unwrap();
            push(&mut names, &name, route).unwrap();
            *wanted.entry(name).or_default() |= route == Route::Shared;
        }
        names.sort().unwrap();
        let sorted = (0..).map_while(|index| names.get(index));
        let sorted = sorted.map(|one| (text(one.name), one.route == Route::Shared));
        assert_eq!(Vec::from_iter(sorted), Vec::<(_, bool)>::from_iter(wanted));
    });
}

/// It pauses at each comparison, so the pauses count its work too.
#[test]
fn sorting_pauses_and_is_linear_for_sorted_lists() {
    let len = 1 << 15;
    assert!((len - 1..=len).contains(&pauses_of_sort(0..len)));
    assert!(pauses_of_sort((len / 2..len).chain(0..len / 2)) <= 3 * len);
    assert!((len * 7..=len * 2 * 16).contains(&pauses_of_sort((0..len).rev())));
}

#[test]
fn a_killed_process_stops_sorting() {
    let mut names = Names::default();
    (0..1000).for_each(|number| push(&mut names, &number.to_string(), Route::Shared).unwrap());
    PAUSES.set(0);
    SUCCESSES.set(100);
    assert!(names.sort().is_err() && PAUSES.get() <= 101);
}

#[test]
fn there_are_no_more_names_than_a_reply_holds() {
    let mut names = Names::default();
    (0..MAX_NAMES).for_each(|_| push(&mut names, "a", Route::Shared).unwrap());
    assert_eq!(
        push(&mut names, "a", Route::Shared),
        Err(Refusal::Oversized)
    );
}
