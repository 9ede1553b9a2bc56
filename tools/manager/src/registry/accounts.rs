// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! What each container holds against its quota, and how often it has been refused.

use crate::config::{Quota, Quotas};
use crate::failure::{Exception, Failure};
use crate::log::{log, Throttle};
use conbinder_binder::fleet::Usage;
use conbinder_protocol::name::ContainerId;

#[derive(Clone, Copy)]
pub(super) enum Resource {
    Name,
    Callback,
}

struct Account {
    usage: Usage,
    is_in_use: bool,
    /// Its own, so that a noisy container cannot silence the line about another.
    log: Throttle,
}

impl Account {
    fn new(container: ContainerId, quota: Quota) -> Self {
        Self {
            usage: Usage {
                container: container.get(),
                names: 0,
                name_quota: quota.names,
                callbacks: 0,
                callback_quota: quota.callbacks,
                refusals: 0,
            },
            is_in_use: false,
            log: Throttle::default(),
        }
    }

    fn held(&mut self, resource: Resource) -> &mut u32 {
        match resource {
            Resource::Name => &mut self.usage.names,
            Resource::Callback => &mut self.usage.callbacks,
        }
    }
}

/// By container.
pub(super) struct Accounts(Vec<Account>);

impl Accounts {
    pub fn new(quotas: &Quotas) -> Self {
        let ids = (0..).map_while(ContainerId::new);
        Self(ids.map(|id| Account::new(id, quotas.of(id))).collect())
    }

    fn of(&mut self, container: ContainerId) -> &mut Account {
        let account = &mut self.0[usize::from(container.get())];
        account.is_in_use = true;
        account
    }

    pub fn check_room(&mut self, payer: ContainerId, resource: Resource) -> Result<(), Failure> {
        let usage = self.of(payer).usage;
        let (held, quota, what) = match resource {
            Resource::Name => (usage.names, usage.name_quota, "names"),
            Resource::Callback => (usage.callbacks, usage.callback_quota, "callbacks"),
        };
        if held < quota {
            return Ok(());
        }
        let message = format!("container {payer} has reached its quota of {quota} {what}");
        Err(self.refuse(payer, Exception::IllegalState, message))
    }

    pub fn charge(&mut self, payer: ContainerId, resource: Resource) {
        *self.of(payer).held(resource) += 1;
    }

    pub fn refund(&mut self, payer: ContainerId, resource: Resource) {
        *self.of(payer).held(resource) -= 1;
    }

    /// Counts and logs a refusal.
    pub fn refuse(&mut self, sender: ContainerId, exception: Exception, why: String) -> Failure {
        let account = self.of(sender);
        account.usage.refusals += 1;
        if account.log.allows() {
            log!("refused: {why}");
        }
        exception.because(why)
    }

    pub fn usage(&self) -> Vec<Usage> {
        let in_use = self.0.iter().filter(|account| account.is_in_use);
        in_use.map(|account| account.usage).collect()
    }
}
