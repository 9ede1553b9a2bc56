// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! What is registered. It makes no system call: the server asks it what binder is to be told.
//!
//! Nothing here walks over other containers' entries, so a request costs the same in any fleet.

mod accounts;
mod lazy;
mod listeners;
mod objects;
mod sharing;
mod tables;
#[cfg(test)]
mod tests;

pub use listeners::Notice;
pub use objects::Hold;
pub use sharing::AskDriver;
pub use tables::{Service, Tables};

use crate::config::Quotas;
use crate::failure::{Exception, Failure};
use crate::name::{self, Name};
use crate::sender::Sender;
use accounts::{Accounts, Resource};
use conbinder_binder::{fleet::Usage, Dialect};
use conbinder_protocol::draft::Object;
use conbinder_protocol::name::ContainerId;
use conbinder_protocol::parcel::Str16;
use listeners::{Listener, Listeners};
use objects::Objects;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Instant;

/// Why an object is held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    #[default]
    Service,
    /// It hears of each registration of a name.
    Subscriber,
    /// It hears whether its own process's service has clients.
    ClientWatcher,
}

/// One service or callback. The default is the least.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    role: Role,
    name: Name,
    /// Tells the callbacks of one name apart. A service has 0.
    serial: u64,
}

impl Key {
    fn first(role: Role, name: Name) -> Self {
        let serial = 0;
        Self { role, name, serial }
    }

    fn last(role: Role, name: Name) -> Self {
        let serial = u64::MAX;
        Self { role, name, serial }
    }
}

/// The arguments of `addService`.
pub struct Offer {
    pub object: Object,
    pub allows_isolated: bool,
    pub priority: u32,
}

pub struct Registry {
    dialect: &'static Dialect,
    forbidden: BTreeSet<Name>,
    tables: Tables,
    listeners: Listeners,
    objects: Objects,
    accounts: Accounts,
    /// When to count the clients of which service, by its name and serial. The soonest is first.
    counts_due: VecDeque<(Instant, Name, u64)>,
    last_serial: u64,
    rights: AskDriver,
    /// The names without a prefix that containers serve.
    served_by_containers: BTreeSet<Name>,
    /// The shared names whose host's service has gone, and the driver's count of changes by then.
    left_by_host: BTreeMap<Name, u64>,
}

impl Registry {
    pub fn new(
        dialect: &'static Dialect,
        quotas: &Quotas,
        forbidden: BTreeSet<Name>,
        rights: AskDriver,
    ) -> Self {
        Self {
            dialect,
            forbidden,
            tables: Tables::new(),
            listeners: Listeners::default(),
            objects: Objects::default(),
            accounts: Accounts::new(quotas),
            counts_due: VecDeque::new(),
            last_serial: 0,
            rights,
            served_by_containers: BTreeSet::new(),
            left_by_host: BTreeMap::new(),
        }
    }

    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    pub fn usage(&self) -> Vec<Usage> {
        self.accounts.usage()
    }

    /// The references that binder is to take or drop, in this order.
    pub fn take_holds(&mut self) -> impl Iterator<Item = Hold> + '_ {
        self.objects.take_holds()
    }

    fn new_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }

    pub fn forbids(&self, container: ContainerId, name: Str16) -> bool {
        container != ContainerId::HOST && self.forbidden.contains(name::split(name).1.as_bytes())
    }

    /// Gives the service to `sender`, who counts as its client from now on.
    pub fn find(&mut self, sender: &Sender, name: Str16) -> Option<&Service> {
        let service = self.tables.get_mut(name)?;
        if sender.is_isolated() && !service.allows_isolated {
            return None;
        }
        lazy::hand_out(service, name, &mut self.listeners);
        Some(service)
    }

    pub fn add(&mut self, sender: &Sender, name: Str16, offer: Offer) -> Result<(), Failure> {
        let payer = sender.container(name);
        self.check_name(name)?;
        let name = self.settle_claim(payer, name.into());
        self.check_offer(sender, name.units(), &offer)?;
        let earlier = self.tables.get(name.units());
        if earlier.is_some() && self.dialect.keeps_first_service {
            return Ok(());
        }
        if earlier.is_none_or(|earlier| earlier.payer != payer) {
            self.accounts.check_room(payer, Resource::Name)?;
        }

        // A successor keeps the name's place in Android 10's list, and its turn to be counted.
        let (serial, clients) = match self.remove(&name) {
            Some(earlier) => (earlier.serial, earlier.clients),
            None => (self.new_serial(), tables::Clients::default()),
        };
        let service = Service {
            object: offer.object,
            allows_isolated: offer.allows_isolated,
            priority: offer.priority,
            uid: sender.uid,
            pid: sender.pid,
            payer,
            serial,
            clients,
        };
        self.insert(name, service);
        Ok(())
    }

    /// The name must be free.
    fn insert(&mut self, name: Name, service: Service) {
        self.accounts.charge(service.payer, Resource::Name);
        if let Some(handle) = service.object.handle() {
            (self.objects).hold(handle, Key::first(Role::Service, name.clone()));
        }
        if service.payer != ContainerId::HOST && name::is_unprefixed(name.units()) {
            self.served_by_containers.insert(name.clone());
        }
        self.tables.insert(name.clone(), service);
        if self.listeners.any(Role::ClientWatcher, &name) {
            self.start_counting(&name);
        }
        self.listeners.alert_all(Role::Subscriber, &name);
    }

    fn check_offer(&mut self, sender: &Sender, name: Str16, offer: &Offer) -> Result<(), Failure> {
        let payer = sender.container(name);
        // The manager never dies, so such a name would never be given back.
        if offer.object.handle().is_none() && payer != ContainerId::HOST {
            return Err(Exception::IllegalArgument.because("the service is the manager itself"));
        }
        let owner = self.tables.get(name).map(|earlier| earlier.uid);
        let shown = || Name::from(name::split(name).1);
        let objection = match owner {
            _ if self.forbids(payer, name) => {
                format!(
                    "container {payer} may not register {}: it is forbidden",
                    shown()
                )
            }
            Some(owner) if !sender.may_replace(name, owner) => format!(
                "uid {} of container {payer} may not replace {}, which is uid {owner}'s",
                sender.uid,
                shown()
            ),
            _ => return Ok(()),
        };
        Err(self.accounts.refuse(payer, Exception::Security, objection))
    }

    fn check_name(&self, name: Str16) -> Result<(), Failure> {
        let is_valid = match self.dialect.has_status {
            true => name::is_valid(name),
            false => name::has_valid_length(name),
        };
        if !is_valid {
            let rule = "a name is 1 to 127 of A-Z a-z 0-9 _ - . /";
            return Err(Exception::IllegalArgument.because(rule));
        }
        Ok(())
    }

    fn remove(&mut self, name: &Name) -> Option<Service> {
        let service = self.tables.remove(name.units())?;
        self.accounts.refund(service.payer, Resource::Name);
        if let Some(handle) = service.object.handle() {
            (self.objects).let_go(handle, Key::first(Role::Service, name.clone()));
        }
        if service.payer == ContainerId::HOST {
            self.note_left_by_host(name);
        } else {
            self.served_by_containers.remove(name);
        }
        Some(service)
    }

    pub fn subscribe(
        &mut self,
        sender: &Sender,
        name: Str16,
        callback: Object,
    ) -> Result<(), Failure> {
        // The service may not be there yet to say whether it allows them.
        if sender.is_isolated() {
            return Err(Exception::Security.because("an isolated process gets no notifications"));
        }
        self.check_name(name)?;
        let key = self.listen(Role::Subscriber, sender, name, callback)?;
        if self.tables.get(name).is_some() {
            self.listeners.alert(key);
        }
        Ok(())
    }

    pub fn unsubscribe(&mut self, name: Str16, callback: Object) -> Result<(), Failure> {
        let keys = (callback.handle()).map_or_else(Vec::new, |handle| {
            self.objects.keys_in(handle, Role::Subscriber, name.into())
        });
        if keys.is_empty() {
            return Err(Exception::IllegalState.because("the callback has no such subscription"));
        }
        keys.into_iter().for_each(|key| self.stop_listening(key));
        Ok(())
    }

    fn listen(
        &mut self,
        role: Role,
        sender: &Sender,
        name: Str16,
        callback: Object,
    ) -> Result<Key, Failure> {
        let Some(handle) = callback.handle() else {
            return Err(Exception::IllegalState.because("the callback is the manager itself"));
        };
        let payer = sender.container(name);
        self.accounts.check_room(payer, Resource::Callback)?;
        self.accounts.charge(payer, Resource::Callback);
        let key = Key {
            role,
            name: name.into(),
            serial: self.new_serial(),
        };
        self.objects.hold(handle, key.clone());
        (self.listeners).insert(key.clone(), Listener::new(handle, payer, sender.pid));
        Ok(key)
    }

    fn stop_listening(&mut self, key: Key) {
        if let Some(listener) = self.listeners.remove(&key) {
            self.accounts.refund(listener.payer, Resource::Callback);
            self.objects.let_go(listener.handle, key);
        }
    }

    /// Forgets the object whose death binder has reported with `cookie`.
    pub fn bury(&mut self, cookie: u32) {
        for key in self.objects.keys_of_dead(cookie) {
            match key.role {
                Role::Service => _ = self.remove(&key.name),
                Role::Subscriber | Role::ClientWatcher => self.stop_listening(key),
            }
        }
    }

    /// When there is next something to do besides requests, if there ever is.
    pub fn next_duty(&self) -> Option<Instant> {
        if self.listeners.any_alerted() {
            return Some(Instant::now());
        }
        self.counts_due.front().map(|&(due, ..)| due)
    }

    /// Has `send` deliver at most one callback. It gives whether binder took it.
    pub fn deliver_next<E>(
        &mut self,
        send: impl FnOnce(u32, Notice) -> Result<bool, E>,
    ) -> Result<(), E> {
        let Some((key, listener)) = self.listeners.next_alerted() else {
            return Ok(());
        };
        let name = key.name.units();
        let Some(service) = self.tables.get_mut(name) else {
            return Ok(());
        };
        let (object, has_clients) = (service.object, service.clients.exist());
        if key.role == Role::Subscriber {
            if sharing::may_be_given(&self.rights, listener.payer, name)
                && send(listener.handle, Notice::Registration(name, object))?
            {
                lazy::hand_out(service, name, &mut self.listeners);
            }
        } else if listener.pid == service.pid
            && listener.knows_of_clients != has_clients
            && send(listener.handle, Notice::Clients(object, has_clients))?
        {
            listener.knows_of_clients = has_clients;
        }
        Ok(())
    }
}
