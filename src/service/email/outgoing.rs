//! Turning a reply to a customer into an e-mail.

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
        cases::case::DEFAULT_PERSONA,
        files::upload::{FileInfo, OPAQUE_TYPE},
        messages::{
            content::{Attachment, Content},
            message::Message,
        },
        primitives::json::RawJson,
    },
    error::Result,
    ops::email::replies::Reply,
    service::app::App,
};

pub async fn compose(app: &App, reply: Reply) -> anyhow::Result<Email> {
    let details = reply.message.details();
    let address =
        reply.from.map_or_else(|| Ok(app.config.mail_from.email.clone()), |from| from.parse())?;
    let mut email = Email::builder()
        .message_id(Some(format!("<{}>", reply.id)))
        .from(Mailbox::new(
            Some(details.persona.unwrap_or_else(|| DEFAULT_PERSONA.to_owned())),
            address,
        ))
        .to(Mailbox::new(None, reply.to.parse()?))
        .subject(reply.subject);
    for address in details.cc.iter().flatten() {
        email = email.cc(Mailbox::new(None, address.parse()?));
    }
    if let Some(parent) = reply.in_reply_to {
        email = email.in_reply_to(parent).references(reply.references.join(" "));
    }
    let (text, files) = (
        SinglePart::plain(text_of(&reply.message)?),
        RawJson::decode_list::<FileInfo>(reply.message.files.as_ref())?,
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
        let kind =
            ContentType::parse(&file.content_type).or_else(|_| ContentType::parse(OPAQUE_TYPE))?;
        // Base64 preserves every byte; another encoding would change a text file's line endings.
        let body = Body::new_with_encoding(bytes, ContentTransferEncoding::Base64);
        parts = parts.singlepart(
            Enclosure::new(file.filename)
                .body(body.map_err(|_| anyhow::anyhow!("a file cannot be encoded"))?, kind),
        );
    }
    Ok(email.multipart(parts)?)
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
