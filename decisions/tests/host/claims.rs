// SPDX-License-Identifier: GPL-2.0

//! Claimants, a client and the host's manager, each of which takes its next step at random.

use conbinder_decisions::{
    claim::{self, Answered, Claims, Denial, Registration, Wait, MAX_TRIES},
    fetch::{Fetch, Fetched, Step},
    hidden::Received,
};
use conbinder_protocol::{
    answer::Found,
    command::{br, FlatObject},
    dialect::Dialect,
    draft::{Object, Outgoing as _},
    own_manager::FETCH,
    parcel::{TYPE_BINDER, TYPE_HANDLE},
};
use fastrand::Rng;

use crate::for_seeds;

/// Where the claimant's thread stands.
#[derive(Clone, Copy, PartialEq)]
enum Claimant {
    Idle,
    Registering,
    Confirming,
}

struct Client {
    fetch: Fetch,
    step: Step,
    attempts: usize,
    /// What was registered when its question was sent, while that is under way.
    asked_under: Option<Option<usize>>,
    questions: usize,
}

/// A claimant is known by the handle of its object, which is also its generation.
struct World {
    host: &'static Dialect,
    claims: Claims<u32, u8>,
    claimant: Claimant,
    /// What the host's manager has under the container's name.
    registered: Option<u32>,
    client: Option<Client>,
}

impl World {
    /// The host's answer to a fetch by the process whose object is `asker`.
    fn fetched<R>(&self, asker: Option<u32>, read: impl FnOnce(Received) -> R) -> R {
        let found = self.registered.map_or(Found::nothing(self.host), |handle| {
            let kind = if asker == Some(handle) {
                TYPE_BINDER
            } else {
                TYPE_HANDLE
            };
            let flat = FlatObject {
                kind,
                target: handle.into(),
                ..FlatObject::default()
            };
            Found::service(Object::new(self.host, flat), false)
        });
        let method = self.host.method(self.host.code(FETCH).unwrap()).unwrap();
        let (parcel, mut data, mut offsets) =
            (found.answer(self.host, method).parcel, vec![], vec![]);
        let (Ok(()), Ok(())) = (
            parcel.write_data(&mut data),
            parcel.write_offsets(&mut offsets),
        );
        read(Received::Parcel {
            data: &data,
            offsets: &offsets,
        })
    }

    fn claim(&mut self) {
        let handle = self.claims.generation() as u32 + 1;
        match self.claims.claim(&mut Some(handle), 0) {
            Ok(()) => self.claimant = Claimant::Registering,
            Err(denial) => assert_eq!(denial, Denial::Taken),
        }
    }

    fn claimants_step(&mut self, has_memory: bool) {
        let Some(&handle) = self.claims.claimant() else {
            return;
        };
        let outcome = match self.claimant {
            Claimant::Idle if !self.claims.take_request() => return,
            Claimant::Idle if !has_memory => return self.claims.fail_to_start(),
            Claimant::Idle => return self.claimant = Claimant::Registering,
            Claimant::Registering => {
                if self.registered.is_none() || !self.host.keeps_first_service {
                    self.registered = Some(handle);
                }
                let (data, offsets) = (&[0; 4][..], &[][..]);
                match claim::after_register(self.host, Received::Parcel { data, offsets }) {
                    Answered::End(outcome) => outcome,
                    Answered::Confirm => return self.claimant = Claimant::Confirming,
                    Answered::Refused => panic!("success is taken for a refusal"),
                }
            }
            Claimant::Confirming => {
                self.fetched(Some(handle), |one| claim::after_confirm(self.host, one))
            }
        };
        self.claims.end_attempt(outcome);
        self.claimant = Claimant::Idle;
    }

    /// Gives whether the fetch has found the manager, once it has ended.
    fn clients_step(&mut self) -> Option<bool> {
        let mut client = self.client.take().unwrap_or(Client {
            fetch: Fetch::default(),
            step: Step::Ask,
            attempts: self.claims.attempts(),
            asked_under: None,
            questions: 0,
        });
        match (client.step, client.asked_under.take()) {
            (Step::Ask, None) => client.asked_under = Some(self.claims.registered_generation()),
            (Step::Ask, Some(generation)) => {
                client.questions += 1;
                assert!(client.questions <= 2);
                let fetched = self.fetched(None, |one| Fetched::new(self.host, generation, one));
                match fetched {
                    // A handle is never taken for that of a later manager than it leads to.
                    Fetched::Found { handle, generation } => assert!(handle as usize >= generation),
                    _ => _ = self.claims.request(),
                }
                client.step = client.fetch.after_answer(fetched);
            }
            (Step::AwaitClaimant, _) => match self.claims.wait(client.attempts) {
                // No wake-up is lost: somebody is at work, or has been asked to be.
                Wait::Sleep => {
                    assert!(self.claimant != Claimant::Idle || self.claims.is_requested())
                }
                wait => client.step = client.fetch.after_wait(wait == Wait::FetchAgain),
            },
            (Step::Proceed, _) => return Some(true),
            (Step::Fail(word), _) => return Some(word != br::DEAD_REPLY),
        }
        self.client = Some(client);
        None
    }

    fn bury_dead_manager(&mut self) {
        (self.registered).take_if(|handle| Some(&*handle) != self.claims.claimant());
    }
}

#[test]
fn a_client_finds_the_latest_manager_and_never_its_predecessor() {
    for_seeds(3000, |rng: &mut Rng| {
        let mut world = World {
            host: Dialect::named(rng.choice(["10", "11", "11", "16"]).unwrap()).unwrap(),
            claims: Claims::default(),
            claimant: Claimant::Idle,
            registered: None,
            client: None,
        };
        for _ in 0..200 {
            match rng.u8(..20) {
                0 | 1 => world.claim(),
                2 => _ = world.claims.release(),
                3 => world.bury_dead_manager(),
                // The host's manager restarts, and a signal makes the client begin again.
                4 => world.registered = None,
                5 => world.client = None,
                6..12 => world.claimants_step(rng.u8(..4) > 0),
                _ => _ = world.clients_step(),
            }
        }

        world.claim();
        world.bury_dead_manager();
        (0..3).for_each(|_| world.claimants_step(true));
        world.client = None;
        let found = (0..10).find_map(|_| {
            world.claimants_step(true);
            world.clients_step()
        });
        assert_eq!(found, Some(true));
    });
}

#[test]
fn a_claimant_without_memory_gives_up_and_lets_the_client_go_on() {
    let mut claims = Claims::<(), u8>::default();
    claims.claim(&mut Some(()), 0).unwrap();
    claims.request();
    for _ in 0..MAX_TRIES {
        assert!(claims.wait(0) == Wait::Sleep && claims.take_request());
        claims.fail_to_start();
    }
    assert!(claims.wait(0) == Wait::FetchAgain && !claims.is_requested());
    assert_eq!(claims.registration(), Registration::Failed);
}

#[test]
fn only_the_first_claimants_user_may_follow_it() {
    let mut claims = Claims::default();
    claims.claim(&mut Some(()), 1000).unwrap();
    claims.release();
    assert_eq!(claims.claim(&mut Some(()), 0), Err(Denial::OtherUser));
    assert_eq!(claims.claim(&mut Some(()), 1000), Ok(()));
}
