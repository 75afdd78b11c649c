//! Uploading and downloading attachments.

use crate::{
    domain::{
        identity::key::{Caller, Credential},
        primitives::ids::UploadId,
    },
    error::{Error, Result},
    service::{
        app::App,
        files::links::{LinkPurpose, LinkSignature},
    },
    store::identity::keys,
};

/// Whom a link was made for, if it is genuine and still works.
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
