//! Saving a run and notifying its agent and the agent's owner.

use crate::{
    domain::{
        events::{event::Event, frame::Frame},
        identity::agent::Agent,
        primitives::ids::{AgentPk, ConversationPk},
        runs::run::{Run, RunStatus, RunView},
    },
    error::Result,
    store::{
        Tx,
        identity::{agents, ownership},
        messages::messages,
        runs::runs,
    },
};

/// Also wakes the triggering message's sender, who may be waiting for a reply that will not come.
pub fn save_and_announce(tx: &mut Tx<'_>, run: &Run) -> Result<()> {
    runs::save(tx.db, run)?;
    let agent = agents::get(tx.db, run.agent_pk)?;
    let to = vec![agent.pk, ownership::responsible_person(tx.db, &agent)?];
    tx.emit(Frame::RunUpdated(Box::new(run.view(&agent.handle))).to(to));
    let asker = messages::locate(tx.db, run.message_id)?.map(|trigger| trigger.sender_pk);
    tx.emit(Event::Wake(asker.into_iter().chain([agent.pk]).collect()));
    Ok(())
}

pub fn announce_request(tx: &mut Tx<'_>, run: &Run, agent: &Agent, view: RunView) -> Result<()> {
    let to = vec![agent.pk, ownership::responsible_person(tx.db, agent)?];
    tx.emit(Frame::RunRequested(Box::new(view)).about(run.conversation_pk, to));
    Ok(())
}

/// Cancels the agent's open runs in a conversation in which it can no longer reply.
pub fn cancel_in(tx: &mut Tx<'_>, agent: AgentPk, conversation_pk: ConversationPk) -> Result<()> {
    for mut run in runs::in_conversation(tx.db, agent, conversation_pk, &RunStatus::OPEN)? {
        run.end(RunStatus::Cancelled, "the agent is no longer in the conversation", tx.now);
        save_and_announce(tx, &run)?;
    }
    Ok(())
}
