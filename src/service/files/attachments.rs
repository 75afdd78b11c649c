//! Uploading and downloading attachments.

use bytes::Bytes;
use futures_util::{Stream, stream::BoxStream};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        files::upload::{FileInfo, Upload, UploadRequest},
        identity::key::{Caller, Credential},
        primitives::ids::UploadId,
    },
    error::{Code, Error, Result},
    ops::files::attachments,
    service::{
        app::App,
        files::links::{LinkPurpose, LinkSignature},
    },
    store::{files::uploads, identity::keys},
};

/// Returns the identity that a signed link was issued to, if the link is authentic and still valid.
pub async fn link_holder(
    app: &App,
    purpose: LinkPurpose,
    id: UploadId,
    link: &LinkSignature,
) -> Result<Caller> {
    let agent = app.agents.by_handle(&link.holder).await?.ok_or_else(invalid_link)?;
    let credential = match link.key {
        Some(id) => app.store.read(move |db| keys::get(db, id)).await?.map(|key| key.credential()),
        None => agent.key_hash.map(Credential::main),
    };
    let credential = credential.filter(|credential| credential.check_against(&agent).is_ok());
    let holder = Caller::new(agent, credential.ok_or_else(invalid_link)?);
    if !app.signer.is_valid(purpose, id, &holder, link) {
        return Err(invalid_link());
    }
    holder.agent.check_active().map(|()| holder)
}

fn invalid_link() -> Error {
    Error::forbidden("this link is not valid, or no longer; ask for a new one")
}

#[derive(Serialize, ToSchema)]
pub struct UploadSlot {
    attachment_id: UploadId,
    /// PUT the file's bytes to this URL. No API key is needed.
    upload_url: String,
    /// Seconds until `upload_url` expires.
    expires_in: u64,
}

pub async fn create_upload(
    app: &App,
    caller: &Caller,
    request: UploadRequest,
) -> Result<UploadSlot> {
    let upload = request.check(caller.agent.pk)?;
    let attachment_id = upload.id;
    app.write(caller, move |tx, me| attachments::register_upload(tx, me, &upload)).await?;
    let upload_url = app.base.join(&app.signer.sign(LinkPurpose::Upload, attachment_id, caller));
    Ok(UploadSlot {
        attachment_id,
        upload_url,
        expires_in: LinkPurpose::Upload.lifetime().as_secs(),
    })
}

pub async fn put_upload(
    app: &App,
    id: UploadId,
    link: &LinkSignature,
    body: impl Stream<Item = Result<Bytes>>,
) -> Result<FileInfo> {
    let holder = link_holder(app, LinkPurpose::Upload, id, link).await?;
    let upload = app.store.read(move |db| uploads::get(db, id)).await?;
    let is_image = app.blobs.receive(&upload, body).await?;
    let stored = app.write(&holder, move |tx, me| attachments::finish_upload(tx, me, id, is_image));
    match stored.await {
        // The sweeper deleted the upload's row during the transfer, so delete the bytes too.
        Err(gone) if gone.code == Code::AttachmentNotFound => {
            app.blobs.delete_attachment(id).await.and(Err(gone))
        }
        stored => Ok(stored?.info()),
    }
}

pub async fn download_link(app: &App, caller: &Caller, id: UploadId) -> Result<String> {
    app.read(caller, move |db, me| attachments::readable(db, id, me)).await?;
    let path = app.signer.sign(LinkPurpose::Download, id, caller);
    // A browser session gets a relative link: the web inbox may load only from its own origin,
    // which can differ from the public URL's.
    Ok(if caller.credential.session.is_some() { path } else { app.base.join(&path) })
}

pub async fn download(
    app: &App,
    id: UploadId,
    link: &LinkSignature,
) -> Result<(Upload, BoxStream<'static, object_store::Result<Bytes>>)> {
    let holder = link_holder(app, LinkPurpose::Download, id, link).await?;
    let upload = app.read(&holder, move |db, me| attachments::readable(db, id, me)).await?;
    Ok((upload, app.blobs.attachment(id).await?))
}
