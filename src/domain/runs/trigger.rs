//! Decides for which members a message triggers a run.

use crate::domain::{
    conversations::{
        member::{Access, Member, TriggerPolicy},
        snapshot::ConversationSnapshot,
    },
    identity::agent::{Agent, AgentKind},
    messages::details::TriggerType,
    primitives::{ids::AgentPk, json::RawJson},
    runs::{keywords::KeywordMatcher, turns::Turn},
};

string_enum! {
    pub enum TriggerKind {
        Mention, Reply, Keyword, Always, Orchestrator, Answer, Manual, Scheduled, Event,
    }
}

impl TriggerKind {
    pub fn trigger_type(self) -> TriggerType {
        match self {
            Self::Manual => TriggerType::Manual,
            Self::Scheduled => TriggerType::Scheduled,
            Self::Event => TriggerType::Event,
            _ => TriggerType::Chat,
        }
    }
}

/// The parts of a message that trigger rules depend on.
pub struct TriggerCheck<'a> {
    pub snapshot: &'a ConversationSnapshot,
    pub sender: &'a Agent,
    pub keywords: KeywordMatcher<'a>,
    pub mentions: &'a [String],
    /// The sender of the message that this one replies to.
    pub answered: Option<AgentPk>,
    /// Set if the message is a run's reply, and turn-taking applies to any agent here.
    pub turn: Option<&'a Turn>,
}

pub fn has_triggers_enabled(agent: &Agent) -> bool {
    agent.proactive.is_some() && agent.proactive().enabled && agent.check_may_send().is_ok()
}

impl TriggerCheck<'_> {
    fn direct_trigger(&self, agent: &Agent) -> Option<TriggerKind> {
        if self.mentions.contains(&agent.handle) {
            return Some(TriggerKind::Mention);
        }
        (self.answered == Some(agent.pk)).then_some(TriggerKind::Reply)
    }

    pub fn trigger_for(&self, agent: &Agent, member: &Member) -> Option<TriggerKind> {
        let conversation = &self.snapshot.conversation;
        if member.access == Access::Viewer || self.sender.is_system() {
            return None;
        }
        if let Some(turn) = self.turn.filter(|_| agent.takes_turns()) {
            if turn.asked.contains(&agent.pk) {
                return self.direct_trigger(agent);
            }
            return turn.answers(agent.pk).then_some(TriggerKind::Answer);
        }
        if let named @ Some(_) = self.direct_trigger(agent) {
            return named;
        }
        // In a case, only the customer's messages fire the policies below.
        let may_trigger = if conversation.is_case() {
            !conversation.is_staff(self.sender.pk)
        } else {
            !conversation.is_group() || self.sender.is_human()
        };
        let names_an_agent = || {
            self.snapshot
                .others(self.sender.pk)
                .any(|other| other.kind == AgentKind::Agent && self.direct_trigger(other).is_some())
        };
        match member.trigger_policy {
            _ if !may_trigger => None,
            TriggerPolicy::Always => Some(TriggerKind::Always),
            TriggerPolicy::Keyword if self.has_keyword(member) => Some(TriggerKind::Keyword),
            _ if conversation.orchestrator_pk == Some(agent.pk) && !names_an_agent() => {
                Some(TriggerKind::Orchestrator)
            }
            _ => None,
        }
    }

    fn has_keyword(&self, member: &Member) -> bool {
        let keywords = RawJson::decode_list::<String>(member.trigger_keywords.as_ref());
        keywords.unwrap_or_default().iter().any(|keyword| self.keywords.matches(keyword))
    }
}
