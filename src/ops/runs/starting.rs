//! Starting a run other than by chat: by hand, by a routine, by an alert or after a rejected draft.
//! A message is sent first, which becomes the run's input.

use std::sync::Arc;

use crate::{
    domain::{
        conversations::{conversation::Conversation, snapshot::ConversationSnapshot},
        identity::agent::{Agent, AgentKind},
        messages::{
            content::Content,
            new_message::NewMessage,
            notice::Notice,
            outgoing::{Outgoing, Target},
            sent::SentMessage,
            unsent::Unsent,
        },
        primitives::{ids::ConversationId, json::RawJson},
        runs::{
            run::{Run, RunStatus},
            trigger::TriggerKind,
        },
    },
    error::{Code, Error, Result},
    ops::{
        conversations::joining,
        messages::{checks, notices, send},
        metering::charging::Meters,
        runs::{run_views, triggers, updates},
    },
    store::{
        conversations::{conversations, snapshots},
        db::transaction::Tx,
        identity::{agents, ownership},
        messages::mailboxes,
        runs::runs,
    },
};

pub struct Instruction<'a> {
    pub author: &'a Agent,
    pub agent: &'a Agent,
    pub text: &'a str,
    /// `None` for the agent's direct conversation with its owner.
    pub conversation_id: Option<ConversationId>,
}

pub struct Alert {
    pub text: String,
    pub data: Option<RawJson>,
    pub wakes: bool,
}

fn conversation_with_owner(tx: &mut Tx<'_>, agent: &Agent) -> Result<Conversation> {
    let owner_pk = ownership::responsible_person(tx.db, agent)?;
    let id = ConversationId::direct(agent.id, agents::get(tx.db, owner_pk)?.id);
    if conversations::by_id(tx.db, id)?.is_none() {
        joining::create_direct(tx, id, owner_pk, agent.pk)?;
    }
    Ok(conversations::by_id(tx.db, id)?.ok_or_else(|| id.not_found())?.0)
}

pub fn check_is_agent(field: &str, agent: &Agent) -> Result<()> {
    if agent.kind == AgentKind::Agent {
        Ok(())
    } else {
        Err(Error::invalid(field, "must name an agent, since a person has no runs"))
    }
}

/// Says that it is the agent who is not a member. The caller may be one, so "not found" would mislead.
pub fn explain_not_found(error: Error, id: ConversationId) -> Error {
    if error.code == Code::ConversationNotFound {
        error.code.because(format!("the agent is not a member of a conversation `{id}`"))
    } else {
        error
    }
}

/// Loads the conversation for a run of `agent`, which must be able to reply there.
pub fn find_conversation(
    tx: &mut Tx<'_>,
    agent: &Agent,
    id: Option<ConversationId>,
) -> Result<ConversationSnapshot> {
    let id = match id {
        Some(id) => id,
        None => conversation_with_owner(tx, agent)?.id,
    };
    let snapshot =
        snapshots::load(tx.db, id)?.ok_or_else(|| explain_not_found(id.not_found(), id))?;
    snapshot.check_sender(agent.pk, None).map_err(|error| explain_not_found(error, id))?;
    Ok(snapshot)
}

/// Sends the text from its author. If the author cannot write in the conversation, or is the agent
/// itself, a notice quotes the text instead.
pub fn start(tx: &mut Tx<'_>, instruction: &Instruction<'_>, cause: TriggerKind) -> Result<Run> {
    let Instruction { author, agent, text, conversation_id } = *instruction;
    author.check_may_send()?;
    let snapshot = find_conversation(tx, agent, conversation_id)?;
    let target = Target::Conversation(snapshot.conversation.id);
    let sent = if author.pk != agent.pk && snapshot.check_sender(author.pk, None).is_ok() {
        let content = Content::of_text(text);
        let mut new_message =
            NewMessage::new(uuid::Uuid::new_v4().to_string(), &content, &[], &[])?;
        new_message.details.trigger_type = Some(cause.trigger_type());
        new_message.verify_and_scan(&content, author, tx.settings)?;
        send::send_one(tx, &Outgoing::new(Arc::new(author.clone()), target, new_message))?
            .into_sent()?
    } else {
        let notice = Notice::RunRequested {
            agent_handle: &agent.handle,
            actor_handle: &author.handle,
            text,
        };
        send_notice_for(tx, author, target, &notice, Some(cause))?
    };
    triggers::create_run(tx, &sent, agent, &snapshot.conversation, cause)
}

/// Nobody can write in a system conversation, so an alert's run replies to the agent's owner.
pub fn alert(
    tx: &mut Tx<'_>,
    producer: &Agent,
    recipient: &Agent,
    alert: &Alert,
) -> Result<(Arc<SentMessage>, Option<Run>)> {
    producer.check_may_alert(recipient)?;
    let mailbox = mailboxes::get(tx.db, recipient.pk)?;
    if checks::is_full(recipient, &mailbox, producer, tx.settings) {
        return Err(checks::backlogged(recipient, &mailbox));
    }
    let notice =
        Notice::Alert { producer: &producer.handle, text: &alert.text, data: alert.data.as_ref() };
    let cause = (alert.wakes && recipient.kind == AgentKind::Agent).then_some(TriggerKind::Event);
    let sent = send_notice_for(tx, producer, Target::Agent(recipient), &notice, cause)?;
    let Some(cause) = cause else { return Ok((sent, None)) };
    let conversation = conversation_with_owner(tx, recipient)?;
    let run = triggers::create_run(tx, &sent, recipient, &conversation, cause)?;
    Ok((sent, Some(run)))
}

/// A notice with someone's own text is scanned, metered and counted by the loop guard as their
/// message would be.
fn send_notice_for(
    tx: &mut Tx<'_>,
    author: &Agent,
    target: Target<'_>,
    notice: &Notice<'_>,
    cause: Option<TriggerKind>,
) -> Result<Arc<SentMessage>> {
    let mut meters = Meters::lock(tx, author.account())?;
    meters.check_may_send(author)?;
    meters.count_send(author);
    meters.save(tx)?;

    let mut new_message = notice.to_new_message()?;
    new_message.details.trigger_type = cause.map(TriggerKind::trigger_type);
    if cause == Some(TriggerKind::Event) {
        new_message.caused_by =
            runs::deepest_running(tx.db, author.pk)?.map(|run| (run.hops, run.origin_id));
    }
    new_message.verify_and_scan(&new_message.content.decode()?, author, tx.settings)?;
    notices::send_prepared(tx, target, new_message)
}

/// Asks the author of a rejected draft for a new one. If the draft was a run's reply, that run
/// starts again. Otherwise a notice starts a new run.
pub fn ask_for_new_draft(tx: &mut Tx<'_>, reviewer: &Agent, draft: &Unsent) -> Result<()> {
    let author = agents::get(tx.db, draft.sender_pk)?;
    if author.kind != AgentKind::Agent {
        return Err(Error::invalid("retry", "is only for a draft that an agent wrote"));
    }
    let conversation = conversations::get(tx.db, draft.conversation_pk)?;
    find_conversation(tx, &author, Some(conversation.id))?;
    let run = draft.new_message()?.details.run_id.map(|id| runs::lock(tx.db, id)).transpose()?;
    let mut run = if let Some(run) = run.flatten().filter(|run| run.reply_id == Some(draft.id)) {
        run
    } else {
        let notice = Notice::DraftRejected {
            message_id: draft.id,
            conversation_id: conversation.id,
            actor_handle: &reviewer.handle,
        };
        let sent = notices::send_prepared(tx, Target::Agent(&author), notice.to_new_message()?)?;
        triggers::create_run(tx, &sent, &author, &conversation, TriggerKind::Manual)?
    };
    let had_ended = run.status != RunStatus::Pending;
    run.restart(tx.now);
    run.rejected_id = Some(draft.id);
    updates::save_and_announce(tx, &run)?;
    if had_ended {
        let view = run_views::view(tx.db, &run)?;
        updates::announce_request(tx, &run, &author, view)?;
    }
    Ok(())
}
