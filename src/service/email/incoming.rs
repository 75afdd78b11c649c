//! Receiving an e-mail, which opens a case or is added to the case of its thread.

use std::sync::Arc;

use bytes::Bytes;
use serde::Serialize;
use sha2::{Digest as _, Sha256};
use utoipa::ToSchema;

use crate::{
    domain::{
        email::inbound::{File, GENERATED_ID_SUFFIX},
        files::upload::{Upload, UploadStage, safe_image_type},
        identity::{agent::Agent, key::Caller},
        primitives::{
            ids::{AgentPk, ConversationId, MessageId, UploadId},
            secret::Digest,
            text,
            time::Timestamp,
        },
    },
    error::Result,
    ops::email::{
        filing::file,
        routing::{self, Filing, is_id_used_by_other_sender},
    },
    service::{app::App, email::parsing},
    store::{Tx, files::uploads},
};

#[derive(Serialize, ToSchema)]
#[schema(as = FiledEmail)]
pub struct Filed {
    conversation_id: ConversationId,
    /// For a bounce, the message whose e-mail bounced.
    message_id: MessageId,
    /// The other places where the e-mail was filed, if it was sent to several bridged addresses.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    also_filed: Vec<Filing>,
    #[serde(skip)]
    pub is_repeat: bool,
}

impl Filed {
    fn new(mut filings: Vec<Filing>, is_repeat: bool) -> Self {
        filings.dedup();
        let Filing { conversation_id, message_id } = filings.remove(0);
        Self { conversation_id, message_id, also_filed: filings, is_repeat }
    }
}

/// Files a raw e-mail. `to` is its envelope recipient, if the mail server passed it on.
pub async fn receive(app: &App, caller: &Caller, raw: Bytes, to: Option<String>) -> Result<Filed> {
    let parsing::Parsed { mut mail, files, leaked } = parsing::parse(app, raw).await?;
    if let Some(to) = to {
        mail.recipients = vec![text::email("to", &to)?];
    }
    let (id, from) = (mail.id.clone(), mail.from.clone());
    if app.read(caller, move |db, _| is_id_used_by_other_sender(db, &id, &from)).await? {
        mail.id = format!(
            "{}{GENERATED_ID_SUFFIX}",
            Digest::of_parts(&[mail.id.as_bytes(), mail.from.as_bytes()]).as_ref()
        );
    }
    let mail = Arc::new(mail);
    let routed = mail.clone();
    let (mut filings, inboxes) = app.read(caller, move |db, _| routing::plan(db, &routed)).await?;
    if inboxes.is_empty() {
        return Ok(Filed::new(filings, true));
    }
    parsing::warn_key_owners(app, &mail.id, leaked).await?;
    let stored = Arc::new(store_files(app, caller, files).await?);
    // Try every inbox before returning an error, so that one failure does not block the others.
    let mut outcomes = Vec::new();
    for inbox in inboxes {
        let (mail, stored, base) = (mail.clone(), stored.clone(), app.base.clone());
        let file =
            move |tx: &mut Tx<'_>, _: &Agent| file(tx, &mail, inbox.as_ref(), &stored, &base);
        outcomes.push(app.write(caller, file).await);
    }
    filings.splice(..0, outcomes.into_iter().collect::<Result<Vec<_>>>()?);
    Ok(Filed::new(filings, false))
}

fn describe(file: &File, uploader_pk: AgentPk) -> Upload {
    Upload {
        id: UploadId::generate(),
        uploader_pk,
        filename: file.name.clone(),
        content_type: file.content_type.clone(),
        size: file.bytes.len().try_into().unwrap_or(i64::MAX),
        sha256: hex::encode(Sha256::digest(&file.bytes)),
        stage: UploadStage::Stored,
        is_image: safe_image_type(&file.bytes)
            .is_some_and(|sniffed| file.content_type.eq_ignore_ascii_case(sniffed)),
        created_at: Timestamp::now(),
    }
}

/// Inserts the rows before the bytes, so that the sweeper finds files that no message ever uses.
async fn store_files(app: &App, caller: &Caller, files: Vec<File>) -> Result<Vec<Upload>> {
    let uploader = caller.agent.pk;
    let (described, files): (Vec<Upload>, _) = parsing::run_blocking(move || {
        (files.iter().map(|file| describe(file, uploader)).collect(), files)
    })
    .await?;
    let rows = described.clone();
    app.write(caller, move |tx, _| {
        rows.iter().try_for_each(|upload| uploads::insert(tx.db, upload))
    })
    .await?;
    for (upload, file) in described.iter().zip(files) {
        app.blobs.put_attachment(upload.id, file.bytes.into()).await?;
    }
    Ok(described)
}
