//! Preparing a reply to a customer for sending by e-mail.

use crate::{
    domain::{
        email::inbound::{GENERATED_ID_SUFFIX, check_outgoing_size},
        messages::message::Message,
        primitives::{ids::MessageId, json::RawJson},
    },
    error::{Error, Result},
    store::{
        Db, Tx,
        cases::cases,
        conversations::conversations,
        email::emails::{self, Link},
        identity::agents,
        messages::messages,
    },
};

/// Everything needed to build the outgoing e-mail.
pub struct Reply {
    pub id: String,
    pub message: Message,
    pub to: String,
    pub from: Option<String>,
    pub subject: String,
    pub in_reply_to: Option<String>,
    pub references: Vec<String>,
}

/// Records the Message-ID before sending, so that even an immediate reply is matched to its case.
pub fn prepare(tx: &mut Tx<'_>, id: MessageId) -> Result<Reply> {
    let reply = read(tx.db, id, &tx.settings.mail_domain)?;
    if emails::links(tx.db, &reply.id)?.is_empty() {
        let conversation = reply.message.conversation_pk;
        emails::insert_link(
            tx.db,
            &Link {
                email_id: reply.id.clone(),
                conversation_pk: conversation,
                message_id: id,
                is_inbound: false,
                created_at: tx.now,
                inbox_address: String::new(),
            },
        )?;
        emails::add_correspondents(
            tx.db,
            conversation,
            reply.message.details().cc.iter().flatten().chain([&reply.to]),
        )?;
    }
    Ok(reply)
}

fn read(db: &mut Db, id: MessageId, default_domain: &str) -> Result<Reply> {
    let message = messages::by_id(db, id)?
        .filter(|message| message.deleted_at.is_none())
        .ok_or_else(|| id.not_found())?;
    check_outgoing_size(&RawJson::decode_list(message.files.as_ref())?)?;
    let conversation = conversations::get(db, message.conversation_pk)?;
    let (case, customer) = (
        cases::get(db, &conversation)?,
        agents::get(db, conversation.customer_pk.ok_or_else(|| id.not_found())?)?,
    );
    let mut thread = emails::thread(db, conversation.pk, id)?;
    thread.retain(|link| !link.email_id.ends_with(GENERATED_ID_SUFFIX));
    let answered =
        thread.iter().rfind(|link| link.is_inbound && Some(link.message_id) == message.reply_to);
    let in_reply_to = answered
        .or(thread.iter().rfind(|link| link.is_inbound))
        .or(thread.last())
        .map(|link| format!("<{}>", link.email_id));
    let topic = case.subject.or(conversation.name).unwrap_or_default();
    let needs_prefix = (case.inbox_address.is_some() || in_reply_to.is_some())
        && !topic.to_lowercase().starts_with("re:");
    Ok(Reply {
        id: format!(
            "{id}@{}",
            case.inbox_address
                .as_deref()
                .and_then(|address| address.rsplit('@').next())
                .unwrap_or(default_domain)
        ),
        to: customer.email.ok_or_else(|| {
            Error::invalid("channel", "is `email`, and the customer has no e-mail address")
        })?,
        from: case.inbox_address,
        subject: message.details().subject.unwrap_or(if needs_prefix {
            format!("Re: {topic}")
        } else {
            topic
        }),
        in_reply_to,
        references: thread.iter().map(|link| format!("<{}>", link.email_id)).collect(),
        message,
    })
}
