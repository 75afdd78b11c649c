//! A reply to a customer as an e-mail, and what came of sending it.

use futures_util::TryStreamExt;
use lettre::{
    Message as Email,
    message::{
        Attachment as Enclosure, Body, Mailbox, MultiPart, SinglePart,
        header::{ContentTransferEncoding, ContentType},
    },
};

use crate::{
    domain::{
        cases::case::{DEFAULT_PERSONA, WorkflowStatus},
        email::inbound::{GENERATED_ID_SUFFIX, check_outgoing_size},
        files::upload::{FileInfo, OPAQUE_TYPE},
        messages::{
            content::{Attachment, Content},
            details::EmailStatus,
            message::Message,
            notice::Notice,
        },
        moderation::{
            safety::{Level, SafetyMode},
            scanner,
        },
        primitives::{ids::MessageId, json::RawJson, text},
    },
    error::{Error, Result},
    ops::moderation::redaction,
    service::{App, groups},
    store::{
        Db, Tx,
        cases::cases,
        conversations::conversations,
        email::emails::{self, Link},
        identity::agents,
        messages::{deliveries, messages},
    },
};

/// All that the e-mail is made from.
pub struct Reply {
    id: String,
    message: Message,
    to: String,
    from: Option<String>,
    subject: String,
    in_reply_to: Option<String>,
    references: Vec<String>,
}

/// Records the e-mail before it leaves, so that the quickest answer finds its case.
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

impl Reply {
    pub async fn compose(self, app: &App) -> anyhow::Result<Email> {
        let details = self.message.details();
        let address = self
            .from
            .map_or_else(|| Ok(app.config.mail_from.email.clone()), |from| from.parse())?;
        let mut email = Email::builder()
            .message_id(Some(format!("<{}>", self.id)))
            .from(Mailbox::new(
                Some(details.persona.unwrap_or_else(|| DEFAULT_PERSONA.to_owned())),
                address,
            ))
            .to(Mailbox::new(None, self.to.parse()?))
            .subject(self.subject);
        for address in details.cc.iter().flatten() {
            email = email.cc(Mailbox::new(None, address.parse()?));
        }
        if let Some(parent) = self.in_reply_to {
            email = email.in_reply_to(parent).references(self.references.join(" "));
        }
        let (text, files) = (
            SinglePart::plain(text_of(&self.message)?),
            RawJson::decode_list::<FileInfo>(self.message.files.as_ref())?,
        );
        if files.is_empty() {
            return Ok(email.singlepart(text)?);
        }
        let mut parts = MultiPart::mixed().singlepart(text);
        for file in files {
            let bytes = app
                .blobs
                .attachment(file.attachment_id.parse()?)
                .await?
                .map_ok(Vec::from)
                .try_concat()
                .await?;
            let kind = ContentType::parse(&file.content_type)
                .or_else(|_| ContentType::parse(OPAQUE_TYPE))?;
            // Base64 keeps every byte, where another encoding would change the line ends of a text.
            let body = Body::new_with_encoding(bytes, ContentTransferEncoding::Base64);
            parts = parts.singlepart(
                Enclosure::new(file.filename)
                    .body(body.map_err(|_| anyhow::anyhow!("a file cannot be encoded"))?, kind),
            );
        }
        Ok(email.multipart(parts)?)
    }
}

fn text_of(message: &Message) -> Result<String> {
    let (content, attachments): (Content, Vec<Attachment>) =
        (message.content.decode()?, RawJson::decode_list(message.attachments.as_ref())?);
    let pointers = attachments.iter().filter_map(Attachment::pointer).map(|(_, target)| target);
    let parts: Vec<&str> = content
        .text
        .as_deref()
        .into_iter()
        .chain(content.data.as_ref().map(AsRef::as_ref))
        .chain(pointers)
        .collect();
    Ok(parts.join("\n\n"))
}

/// Shows on the message how its e-mail stands. `None` if the message has gone meanwhile.
pub fn note(
    tx: &mut Tx<'_>,
    id: MessageId,
    status: EmailStatus,
    error: Option<&str>,
) -> Result<Option<Message>> {
    if messages::locate(tx.db, id)?.is_none() {
        return Ok(None);
    }
    let message = redaction::mark(tx, id, |details| {
        // A bounce can come back before the server that took the mail has said so.
        let email =
            details.email.as_mut().filter(|email| email.status != Some(EmailStatus::Bounced));
        if let Some(email) = email {
            (email.status, email.error) = (Some(status), error.map(str::to_owned));
        }
    })?;
    if let Some(customer) = conversations::get(tx.db, message.conversation_pk)?
        .customer_pk
        .filter(|_| status == EmailStatus::Sent)
    {
        deliveries::confirm_ids(tx, &[(id, customer)])?;
    }
    Ok(Some(message))
}

/// The customer is still waiting, so the case goes back to the staff.
pub fn give_up(tx: &mut Tx<'_>, id: MessageId, reason: &str) -> Result<()> {
    let Some(message) = note(tx, id, EmailStatus::Failed, Some(reason))? else { return Ok(()) };
    tell_staff(tx, &message, |_| WorkflowStatus::WaitingInternal)
}

/// Anyone who has seen an e-mail can forge its bounce. So only the first one counts, its text is
/// scanned, and a resolved case stays resolved.
pub fn note_bounce(tx: &mut Tx<'_>, id: MessageId, text: &str) -> Result<()> {
    let status = messages::by_id(tx.db, id)?.and_then(|message| message.details().email?.status);
    if matches!(status, None | Some(EmailStatus::Bounced | EmailStatus::Failed)) {
        return Ok(());
    }
    let mut reason = text::to_single_line(text, 500).unwrap_or_default();
    if tx.settings.safety != SafetyMode::Off && scanner::scan(&[&reason]).level != Level::None {
        "the bounce's text is not shown, because the content scanner flagged it"
            .clone_into(&mut reason);
    }
    let Some(message) = note(tx, id, EmailStatus::Bounced, Some(&reason))? else { return Ok(()) };
    tell_staff(tx, &message, |status| match status {
        WorkflowStatus::Resolved => status,
        _ => WorkflowStatus::WaitingInternal,
    })
}

fn tell_staff(
    tx: &mut Tx<'_>,
    failed: &Message,
    next: impl FnOnce(WorkflowStatus) -> WorkflowStatus,
) -> Result<()> {
    let conversation = conversations::get(tx.db, failed.conversation_pk)?;
    cases::move_status(tx, &conversation, next)?;
    groups::post_notice(tx, conversation.id, Notice::EmailFailed { message_id: failed.id })
}
