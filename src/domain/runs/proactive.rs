//! Proactive settings: whether messages trigger runs for an agent, and within which limits.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{identity::agent::Agent, primitives::json::RawJson},
    error::Result,
};

/// Zero disables a limit.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[schema(as = ProactiveLimits)]
pub struct Limits {
    /// The reputation that a sender needs to trigger a run. The agent's owner and the owner's other
    /// agents are exempt.
    pub min_reputation: u32,
    /// The minimum time between the starts of two runs.
    pub cooldown_seconds: u32,
    /// Counted per UTC day.
    pub max_runs_per_day: u32,
}

impl Limits {
    pub fn tightened_to(self, floor: Self) -> Self {
        let caps = [self.max_runs_per_day, floor.max_runs_per_day];
        Self {
            min_reputation: self.min_reputation.max(floor.min_reputation),
            cooldown_seconds: self.cooldown_seconds.max(floor.cooldown_seconds),
            max_runs_per_day: caps.into_iter().filter(|cap| *cap > 0).min().unwrap_or(0),
        }
    }
}

string_enum! {
    /// Which run replies of other agents trigger an agent.
    #[derive(Default)]
    pub enum WakeOn {
        /// Any that matches its trigger policy.
        #[default]
        Replies,
        /// Only one that asks it something, or the answer that it is waiting for.
        Answers,
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Proactive {
    pub enabled: bool,
    pub limits: Limits,
    /// The limits that the owner set, which the agent cannot loosen.
    pub floor: Limits,
    pub is_off_by_owner: bool,
    #[serde(default)]
    pub wake_on: WakeOn,
    #[serde(default)]
    pub share_details: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = ProactiveSettings)]
pub struct Settings {
    agent: String,
    enabled: bool,
    #[serde(flatten)]
    limits: Limits,
    /// Every send becomes a draft for the owner to approve.
    require_approval: bool,
    wake_on: WakeOn,
    /// Whether the members of a conversation see the steps and errors of the agent's runs there.
    share_details: bool,
}

impl Settings {
    pub fn of(agent: &Agent) -> Self {
        let Proactive { enabled, limits, wake_on, share_details, .. } = agent.proactive();
        Self {
            agent: agent.handle.clone(),
            enabled,
            limits,
            require_approval: agent.needs_approval,
            wake_on,
            share_details,
        }
    }
}

/// Omitted fields are left unchanged. Zero disables a limit.
#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = ProactiveChanges)]
pub struct Changes {
    enabled: Option<bool>,
    min_reputation: Option<u32>,
    cooldown_seconds: Option<u32>,
    max_runs_per_day: Option<u32>,
    require_approval: Option<bool>,
    wake_on: Option<WakeOn>,
    /// Only the owner can change this.
    share_details: Option<bool>,
}

impl Changes {
    fn over(&self, limits: Limits) -> Limits {
        Limits {
            min_reputation: self.min_reputation.unwrap_or(limits.min_reputation),
            cooldown_seconds: self.cooldown_seconds.unwrap_or(limits.cooldown_seconds),
            max_runs_per_day: self.max_runs_per_day.unwrap_or(limits.max_runs_per_day),
        }
    }

    pub fn only_switches_triggers(&self) -> bool {
        let limits = [self.min_reputation, self.cooldown_seconds, self.max_runs_per_day];
        limits.iter().all(Option::is_none) && self.require_approval.or(self.share_details).is_none()
    }

    pub fn apply(&self, agent: &mut Agent, is_by_owner: bool) -> Result<()> {
        let mut new = agent.proactive();
        new.limits = self.over(new.limits);
        new.enabled = self.enabled.unwrap_or(new.enabled);
        new.wake_on = self.wake_on.unwrap_or(new.wake_on);
        new.share_details = self.share_details.unwrap_or(new.share_details);
        if is_by_owner {
            new.floor = self.over(new.floor);
            new.is_off_by_owner = self.enabled.map_or(new.is_off_by_owner, |enabled| !enabled);
        } else {
            agent.check_may_set_own(&new, self.require_approval == Some(false))?;
        }
        agent.needs_approval = self.require_approval.unwrap_or(agent.needs_approval);
        agent.proactive = Some(RawJson::of(&new));
        Ok(())
    }
}

/// Returns a score from 0 to 100. An identity with no contacts, blocks or reports scores 50.
pub fn reputation(contacts: i64, blocks: i64, reports: i64) -> i64 {
    (50 + 5 * contacts.min(10) - 10 * blocks - 20 * reports).clamp(0, 100)
}

impl Agent {
    pub fn takes_turns(&self) -> bool {
        self.proactive().wake_on == WakeOn::Answers
    }

    pub fn proactive(&self) -> Proactive {
        self.proactive.as_ref().and_then(|stored| stored.decode().ok()).unwrap_or_default()
    }
}
