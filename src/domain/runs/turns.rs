//! Turn-taking: with `wake_on: answers`, another agent's run reply wakes an agent only if it asks
//! that agent something, or is the answer that the agent is waiting for.

use crate::domain::{
    identity::agent::{Agent, AgentKind},
    primitives::ids::AgentPk,
};

/// What a run's reply means for the other agents in its conversation.
pub struct Turn {
    pub asked: Vec<AgentPk>,
    /// The agents that are waiting for the reply's sender.
    pub waiters: Vec<AgentPk>,
}

impl Turn {
    /// A reply that asks any agent is not yet the answer.
    pub fn answers(&self, agent: AgentPk) -> bool {
        self.asked.is_empty() && self.waiters.contains(&agent)
    }
}

/// Returns the agents among `members` that a message mentions, or answers with a question.
pub fn asked_agents<'a>(
    members: impl Iterator<Item = &'a Agent>,
    text: &str,
    mentions: &[String],
    answered: Option<AgentPk>,
) -> Vec<AgentPk> {
    let questioned = answered.filter(|_| ends_in_question_mark(text));
    let is_asked =
        |agent: &&Agent| mentions.contains(&agent.handle) || questioned == Some(agent.pk);
    members
        .filter(|member| member.kind == AgentKind::Agent)
        .filter(is_asked)
        .map(|agent| agent.pk)
        .collect()
}

/// Looks past Markdown emphasis, as in `**Which branch?**`.
fn ends_in_question_mark(text: &str) -> bool {
    text.trim_end().trim_end_matches(['*', '_']).ends_with(['?', '？', '؟'])
}
