//! Uploading files, attaching them, and who can read them.

use crate::{
    domain::{
        files::upload::{FileInfo, Upload, UploadStage},
        identity::agent::Agent,
        primitives::ids::{AgentPk, UploadId},
    },
    error::{Code, Result},
    ops::messages::deferred,
    store::{
        Db, Tx,
        conversations::{members, snapshots},
        files::uploads,
        identity::agents,
        messages::{
            messages::{self, VisibilityFilter},
            unsent,
        },
        metering::quotas,
    },
};

/// With the size limit, this bounds the disk that one agent can fill without sending.
const MAX_UNSENT: i64 = 100;

/// Checks that `sender` may attach the uploads, and locks them so the sweeper cannot delete them.
pub fn attachable(db: &mut Db, sender: AgentPk, ids: &[UploadId]) -> Result<Vec<FileInfo>> {
    let found = uploads::lock_many(db, ids)?;
    let check = |id: &UploadId| {
        let upload = found.iter().find(|upload| upload.id == *id).ok_or_else(|| id.not_found())?;
        upload.check_attachable_by(sender).map(|()| upload.info())
    };
    ids.iter().map(check).collect()
}

/// Returns the upload if `reader` can see a message that carries it, may approve an unsent one that
/// does, or has uploaded it and not yet sent it.
pub fn readable(db: &mut Db, id: UploadId, reader: &Agent) -> Result<Upload> {
    reader.check_may_read()?;
    let upload = uploads::get(db, id)?;
    let is_readable = match upload.stage {
        UploadStage::Stored => upload.uploader_pk == reader.pk,
        UploadStage::Sent => {
            uploads::is_in_visible_message(db, id, reader)? || reached_owned_agent(db, id, reader)?
        }
        UploadStage::Announced | UploadStage::Swept => false,
    };
    if is_readable || awaits_decision_by(db, id, reader)? {
        Ok(upload)
    } else {
        Err(id.not_found())
    }
}

fn awaits_decision_by(db: &mut Db, id: UploadId, reader: &Agent) -> Result<bool> {
    for record in unsent::carrying(db, id)? {
        let (snapshot, sender) =
            (snapshots::get(db, record.conversation_pk)?, agents::get(db, record.sender_pk)?);
        if deferred::approvers(db, &snapshot, &sender)?.contains(&reader.pk) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// An owner can read files that its agent sent or received, even after the agent leaves the group.
fn reached_owned_agent(db: &mut Db, id: UploadId, owner: &Agent) -> Result<bool> {
    if !owner.is_human() {
        return Ok(false);
    }
    for (message, conversation) in uploads::carrying_messages(db, id)? {
        for member in members::owned_by(db, conversation, owner)? {
            if messages::visible(db, VisibilityFilter::of_past(&member, owner.pk), message)?
                .is_some()
            {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

pub fn register_upload(tx: &mut Tx<'_>, me: &Agent, upload: &Upload) -> Result<()> {
    me.check_may_send()?;
    if uploads::count_unsent(tx.db, me.pk)? >= MAX_UNSENT {
        return Err(Code::LimitReached.because(format!(
            "you have {MAX_UNSENT} uploads that are in no message; send them first"
        )));
    }
    uploads::insert(tx.db, upload)?;
    tx.settings.quota.check_stored_bytes(quotas::get(tx.db, me.quota_owner())?.stored_bytes)
}

pub fn finish_upload(tx: &mut Tx<'_>, me: &Agent, id: UploadId, is_image: bool) -> Result<Upload> {
    me.check_may_send()?;
    uploads::mark_stored(tx.db, id, is_image)?;
    Some(uploads::get(tx.db, id)?)
        .filter(|upload| upload.stage != UploadStage::Swept)
        .ok_or_else(|| id.not_found())
}
