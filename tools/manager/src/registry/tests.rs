// SPDX-License-Identifier: GPL-2.0-only OR MIT

use super::*;
use crate::config::Config;
use conbinder_protocol::command::FlatObject;
use conbinder_protocol::name::Access;
use conbinder_protocol::parcel::TYPE_HANDLE;
use conbinder_protocol::rights::Rights;
use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;
use std::time::Duration;

fn dialect() -> &'static Dialect {
    Dialect::named("16").unwrap()
}

fn registry(config: &str) -> Registry {
    let shares_everything = |_, _: Str16| Rights {
        access: Rights::access_word(Some(Access::ReadWrite)),
        written: 1,
        ..Rights::default()
    };
    registry_under(config, Box::new(shares_everything))
}

fn registry_under(config: &str, rights: AskDriver) -> Registry {
    let config = Config::parse(config).unwrap();
    Registry::new(dialect(), &config.quotas, config.forbidden, rights)
}

fn object(handle: u32) -> Object {
    let flat = FlatObject {
        kind: TYPE_HANDLE,
        target: handle.into(),
        ..FlatObject::default()
    };
    Object::new(dialect(), flat)
}

fn offer(handle: u32) -> Offer {
    Offer {
        object: object(handle),
        allows_isolated: false,
        priority: 8,
    }
}

fn sender(container: u32) -> Sender {
    Sender::new(0, 100 + container as i32, Some(container.into()))
}

/// Delivers every callback that is owed, and gives its receiver and what `onClients` said.
fn deliver(registry: &mut Registry, is_taken: bool) -> Vec<(u32, Option<bool>)> {
    let mut sent = Vec::new();
    while registry.listeners.any_alerted() {
        let Ok(()) = registry.deliver_next(|handle, notice| {
            sent.push(match notice {
                Notice::Registration(..) => (handle, None),
                Notice::Clients(_, exist) => (handle, Some(exist)),
            });
            Ok::<_, Infallible>(is_taken)
        });
    }
    sent
}

fn count(registry: &mut Registry, references: u32) {
    registry.count_next(Instant::now() + Duration::from_secs(60), |_| {
        Some(references)
    });
}

#[test]
fn containers_take_turns_at_their_callbacks() {
    let (mut registry, name) = (registry(""), Name::from("power"));
    for container in [1, 1, 1, 1, 2, 3] {
        let subscribed = registry.subscribe(&sender(container), name.units(), object(container));
        assert_eq!(subscribed, Ok(()));
    }
    for handle in [10, 11] {
        assert_eq!(
            registry.add(&sender(0), name.units(), offer(handle)),
            Ok(())
        );
    }
    let receivers: Vec<_> = deliver(&mut registry, true)
        .iter()
        .map(|one| one.0)
        .collect();
    assert_eq!(receivers, [1, 2, 3, 1, 1, 1]);
}

#[test]
fn a_lazy_service_hears_of_each_change_once_even_if_it_had_no_room() {
    let (mut registry, name, provider) = (registry(""), Name::from("lazy"), sender(0));
    let name = name.units();
    registry.add(&provider, name, offer(1)).unwrap();
    (registry.watch_clients(&provider, name, [object(1), object(2)])).unwrap();
    assert_eq!(deliver(&mut registry, true), []);

    assert!(registry.find(&sender(1), name).is_some());
    assert_eq!(deliver(&mut registry, false), [(2, Some(true))]);
    count(&mut registry, 1);
    assert_eq!(deliver(&mut registry, true), [(2, Some(true))]);
    count(&mut registry, 2);
    assert_eq!(deliver(&mut registry, true), []);
    assert!((registry.try_unregister(&provider, name, object(1), |_| Some(2))).is_err());

    count(&mut registry, 1);
    count(&mut registry, 1);
    assert_eq!(deliver(&mut registry, true), [(2, Some(false))]);
    let unregistered = registry.try_unregister(&provider, name, object(1), |_| Some(2));
    assert_eq!(unregistered, Ok(()));
    count(&mut registry, 1);
    assert_eq!(registry.next_duty(), None);
}

/// Binder's side: the cookie of each handle that is held.
fn apply_holds(registry: &mut Registry, held: &mut BTreeMap<u32, u32>) {
    for hold in registry.take_holds() {
        match hold {
            Hold::Take { handle, cookie } => assert_eq!(held.insert(handle, cookie), None),
            Hold::Drop { handle, cookie } => assert_eq!(held.remove(&handle), Some(cookie)),
        }
    }
}

#[test]
fn whatever_happens_quotas_hold_and_deaths_give_everything_back() {
    for seed in 1..=100_u64 {
        let mut state = seed;
        let mut below = |limit: u32| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
            (state >> 33) as u32 % limit
        };
        // What the driver would say of each container, whatever the name.
        let rights = Rc::new(RefCell::new([Rights::default(); 3]));
        let (asked, mut changes) = (rights.clone(), 0);
        let mut registry = registry_under(
            "containers = { names = 3, callbacks = 4 }",
            Box::new(move |container, _| asked.borrow()[container.index()]),
        );
        let mut held = BTreeMap::new();
        for _ in 0..500 {
            let (container, handle) = (below(3), 1 + below(6));
            let prefix = ["".into(), format!("cb{container}_")];
            let name = Name::from(format!("{}n{}", prefix[below(2) as usize], below(4)).as_str());
            let (who, name) = (sender(container), name.units());
            match below(11) {
                0 | 1 => _ = registry.add(&who, name, offer(handle)),
                2 => _ = registry.subscribe(&who, name, object(handle)),
                3 => _ = registry.unsubscribe(name, object(handle)),
                4 => _ = registry.watch_clients(&who, name, [object(handle), object(7)]),
                5 => _ = registry.try_unregister(&who, name, object(handle), |_| Some(1)),
                6 => registry.bury(held.get(&handle).copied().unwrap_or(0)),
                7 => count(&mut registry, below(3)),
                8 if container > 0 => {
                    changes += 1;
                    rights.borrow_mut()[container as usize].access = below(3);
                    registry.catch_up(changes);
                    let shared = registry.tables.of(ContainerId::HOST);
                    let serves = shared.filter(|(_, one)| one.payer.index() == container as usize);
                    let may_serve = rights.borrow()[container as usize].access == 2;
                    assert!(may_serve || serves.count() == 0, "seed {seed}");
                }
                9 if container > 0 => {
                    changes += 1;
                    rights.borrow_mut()[container as usize].cleared = changes;
                    registry.catch_up(changes);
                    let holds = |one: &Usage| {
                        u32::from(one.container) == container && one.names + one.callbacks > 0
                    };
                    assert!(!registry.usage().iter().any(holds), "seed {seed}");
                }
                _ => {
                    let sent = deliver(&mut registry, true);
                    assert!(
                        sent.iter().all(|one| held.contains_key(&one.0)),
                        "seed {seed}"
                    );
                }
            }
            apply_holds(&mut registry, &mut held);
            let (usage, services) = (registry.usage(), registry.tables.after(Str16::default()));
            let charged: u32 = usage.iter().map(|one| one.names).sum();
            assert_eq!(services.count(), charged as usize, "seed {seed}");
            let fits =
                |one: &Usage| one.names <= one.name_quota && one.callbacks <= one.callback_quota;
            assert!(usage.iter().all(fits), "seed {seed}");
        }

        held.clone()
            .into_values()
            .for_each(|cookie| registry.bury(cookie));
        apply_holds(&mut registry, &mut held);
        let is_empty = |one: &Usage| (one.names, one.callbacks) == (0, 0);
        assert!(registry.usage().iter().all(is_empty), "seed {seed}");
        assert!(
            held.is_empty() && registry.tables.list_size() == 0,
            "seed {seed}"
        );
        assert!(!registry.listeners.any_alerted(), "seed {seed}");
    }
}
