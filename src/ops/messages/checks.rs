//! Checks that can still refuse a send after `ConversationSnapshot::plan` has accepted it.

use serde_json::json;

use crate::{
    domain::{
        cases::case::Channel,
        conversations::conversation::Conversation,
        identity::agent::{Agent, AgentKind},
        messages::{
            delivery::Mailbox,
            details::{Details, EmailInfo, EmailStatus},
            message::State,
            new_message::NewMessage,
            outgoing::Outgoing,
            request::check_not_past,
        },
        moderation::safety::{self, Level, SafetyMode},
        settings::ServerSettings,
    },
    error::{Code, Error, Result},
    store::{
        Tx,
        cases::cases,
        identity::{agents, keys},
        messages::unsent,
    },
};

const MAX_UNSENT_PER_SENDER: i64 = 1000;

pub fn is_full(
    agent: &Agent,
    mailbox: &Mailbox,
    sender: &Agent,
    settings: &ServerSettings,
) -> bool {
    agent.kind == AgentKind::Agent
        && settings.backlog > 0
        && mailbox.pending >= settings.backlog
        && !sender.is_system()
}

pub fn backlogged(recipient: &Agent, mailbox: &Mailbox) -> Error {
    let (handle, pending) = (&recipient.handle, mailbox.pending);
    Code::RecipientBacklogged
        .because(format!("{handle} has {pending} messages waiting; retry once it has caught up"))
        .with_details(json!({ "recipient_handle": handle, "undelivered_count": pending }))
}

pub fn safety(tx: &mut Tx<'_>, new_message: &NewMessage) -> Result<()> {
    if !keys::by_hashes(tx.db, new_message.suspected_keys.iter().copied())?.is_empty() {
        return Err(safety::leaks_own_key());
    }
    match &new_message.details.safety {
        Some(safety)
            if safety.level == Level::High
                && !safety.quarantined
                && tx.settings.safety == SafetyMode::Enforce =>
        {
            Err(safety.refusal())
        }
        _ => Ok(()),
    }
}

/// Checks that apply only to a first submission, not when an unsent message is resubmitted.
pub fn first_submission(tx: &mut Tx<'_>, outgoing: &Outgoing, state: State) -> Result<()> {
    outgoing
        .new_message
        .details
        .scheduled_at
        .map(|time| check_not_past(time, tx.now))
        .transpose()?;
    if state != State::Sent
        && unsent::count_waiting_by(tx.db, outgoing.sender.pk)? >= MAX_UNSENT_PER_SENDER
    {
        return Err(Code::LimitReached.because(format!(
            "a sender can have {MAX_UNSENT_PER_SENDER} drafts, streams and scheduled messages; cancel some"
        )));
    }
    Ok(())
}

/// For a reply to a customer, returns its details with the channel resolved; otherwise `None`.
pub fn choose_channel(
    tx: &mut Tx<'_>,
    new_message: &NewMessage,
    conversation: &Conversation,
    sender: &Agent,
    state: State,
) -> Result<Option<Details>> {
    let is_reply = new_message.is_reply_to_customer(conversation, sender);
    let Some(customer) = conversation.customer_pk.filter(|_| is_reply) else { return Ok(None) };
    let mut details = new_message.details.clone();
    if *details.channel.get_or_insert(cases::get(tx.db, conversation)?.channel()) == Channel::Chat {
        return match details.cc {
            Some(_) => Err(Error::invalid("cc", "needs `channel: \"email\"`")),
            None => Ok(Some(details)),
        };
    }
    if agents::get(tx.db, customer)?.email.is_none() {
        return Err(Error::invalid(
            "channel",
            "is `email`, and the customer has no e-mail address",
        ));
    }
    details.email = (state == State::Sent)
        .then(|| EmailInfo { status: Some(EmailStatus::Queued), ..EmailInfo::default() });
    Ok(Some(details))
}
