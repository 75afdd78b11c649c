//! Starting and ending waits between agents. `domain/runs/turns.rs` has the rule.

use crate::{
    domain::{
        messages::{content::Content, sent::SentMessage},
        primitives::{ids::AgentPk, json::RawJson},
        runs::{
            run::{Run, RunStatus},
            trigger::TriggerKind,
            turns::{self, Turn},
        },
    },
    error::Result,
    store::{
        db::{backend::Db, transaction::Tx},
        identity::agents,
        messages::messages,
        runs::{runs, waits},
    },
};

fn asked_agents(db: &mut Db, sent: &SentMessage) -> Result<Vec<AgentPk>> {
    let message = &sent.message;
    let parent = message.reply_to.map(|id| messages::locate(db, id)).transpose()?.flatten();
    Ok(turns::asked_agents(
        sent.snapshot.others(message.sender_pk).map(AsRef::as_ref),
        message.content.decode::<Content>()?.text(),
        &RawJson::decode_list(message.mentions.as_ref())?,
        parent.map(|parent| parent.sender_pk),
    ))
}

/// The sender of a new message starts to wait for each agent that the message asks.
pub fn record_questions(tx: &mut Tx<'_>, sent: &SentMessage) -> Result<()> {
    if !sent.sender.takes_turns() || !sent.message.details().may_trigger() {
        return Ok(());
    }
    let asked = asked_agents(tx.db, sent)?;
    waits::insert(tx.db, &sent.message, &asked)
}

/// Returns `None` unless the message is a run's reply.
pub fn turn_of(db: &mut Db, sent: &SentMessage) -> Result<Option<Turn>> {
    let message = &sent.message;
    let run = message.details().run_id.map(|id| runs::get(db, id)).transpose()?.flatten();
    if run.is_none_or(|run| run.reply_id != Some(message.id)) {
        return Ok(None);
    }
    Ok(Some(Turn {
        asked: asked_agents(db, sent)?,
        waiters: waits::waiters(db, message.conversation_pk, message.sender_pk, message.seq)?,
    }))
}

/// An answer ends the waits of the agents that it woke. Any message other than a run's reply makes
/// its sender wait for the agents that it triggered.
pub fn update_waits(
    tx: &mut Tx<'_>,
    sent: &SentMessage,
    is_run_reply: bool,
    triggered: impl Iterator<Item = (AgentPk, TriggerKind)>,
) -> Result<()> {
    if is_run_reply {
        let answered: Vec<_> = triggered
            .filter(|(_, cause)| *cause == TriggerKind::Answer)
            .map(|(agent, _)| agent)
            .collect();
        return waits::delete(tx.db, sent.message.conversation_pk, sent.sender.pk, &answered);
    }
    if sent.sender.takes_turns() {
        waits::insert(
            tx.db,
            &sent.message,
            &triggered.map(|(agent, _)| agent).collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}

/// Returns the handles of those who are still working on what the run's agent asked them.
pub fn pending_answerers(db: &mut Db, run: &Run) -> Result<Vec<String>> {
    let mut handles = Vec::new();
    for asked in waits::awaited_by(db, run.conversation_pk, run.agent_pk)? {
        if !runs::in_conversation(db, asked, run.conversation_pk, &RunStatus::OPEN)?.is_empty() {
            handles.push(agents::get(db, asked)?.handle);
        }
    }
    Ok(handles)
}
