//! Which members a message calls to act.

use super::{
    agent::{Agent, AgentKind},
    conversation::{Access, Member, TriggerPolicy},
    ids::AgentPk,
    json::RawJson,
    keywords::KeywordMatcher,
    room::Room,
};

words! {
    pub enum TriggerKind { Mention, Reply, Keyword, Always, Orchestrator }
}

/// A message, as far as triggers look at it.
pub struct Call<'a> {
    pub room: &'a Room,
    pub sender: &'a Agent,
    pub keywords: KeywordMatcher<'a>,
    pub mentions: &'a [String],
    /// The sender of the message that this one answers.
    pub answered: Option<AgentPk>,
}

pub fn is_listening(agent: &Agent) -> bool {
    agent.proactive.is_some() && agent.proactive().enabled && agent.check_may_speak().is_ok()
}

impl Call<'_> {
    fn names(&self, agent: &Agent) -> Option<TriggerKind> {
        if self.mentions.contains(&agent.handle) {
            return Some(TriggerKind::Mention);
        }
        (self.answered == Some(agent.pk)).then_some(TriggerKind::Reply)
    }

    pub fn reaches(&self, agent: &Agent, member: &Member) -> Option<TriggerKind> {
        let place = &self.room.conversation;
        if member.access == Access::Viewer || self.sender.is_system() {
            return None;
        }
        if let named @ Some(_) = self.names(agent) {
            return named;
        }
        // The staff's notes in a case are not there to be answered.
        let is_heard = if place.is_case() {
            self.sender.is_customer
        } else {
            !place.is_group() || self.sender.is_human()
        };
        let names_an_agent = || {
            self.room
                .others(self.sender.pk)
                .any(|other| other.kind == AgentKind::Agent && self.names(other).is_some())
        };
        match member.trigger_policy {
            _ if !is_heard => None,
            TriggerPolicy::Always => Some(TriggerKind::Always),
            TriggerPolicy::Keyword if self.has_keyword(member) => Some(TriggerKind::Keyword),
            _ if place.orchestrator_pk == Some(agent.pk) && !names_an_agent() => {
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
