//! Upload records, and their links to messages.

use diesel::{
    dsl::{exists, not},
    prelude::*,
};

use crate::{
    domain::{
        cases::case::Visibility,
        files::upload::{Upload, UploadStage},
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, ConversationPk, MessageId, MessagePk, UploadId},
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        db::{
            records::Record,
            schema::{
                agents, conversations, hidden_messages, members, message_files, messages,
                unsent_files, uploads,
            },
        },
        identity::ownership,
        metering::quotas,
    },
};

const UNSENT: [UploadStage; 2] = [UploadStage::Announced, UploadStage::Stored];

pub fn insert(db: &mut Db, upload: &Upload) -> Result<()> {
    diesel::insert_into(uploads::table).values(upload.row()).execute(db)?;
    quotas::add_bytes(db, &[(upload.uploader_pk, upload.size)])
}

pub fn get(db: &mut Db, id: UploadId) -> Result<Upload> {
    let found = uploads::table.find(id).select(Upload::as_select()).get_result(db).optional()?;
    found.ok_or_else(|| id.not_found())
}

pub fn count_unsent(db: &mut Db, uploader: AgentPk) -> Result<i64> {
    let unsent = uploads::stage.eq_any(UNSENT).and(uploads::uploader_pk.eq(uploader));
    Ok(uploads::table.filter(unsent).count().get_result(db)?)
}

pub fn mark_stored(db: &mut Db, id: UploadId, is_image: bool) -> Result<()> {
    diesel::update(uploads::table.find(id).filter(uploads::stage.eq(UploadStage::Announced)))
        .set((uploads::stage.eq(UploadStage::Stored), uploads::is_image.eq(is_image)))
        .execute(db)?;
    Ok(())
}

pub fn set_uploader(db: &mut Db, id: UploadId, uploader: AgentPk) -> Result<()> {
    let old = get(db, id)?;
    diesel::update(uploads::table.find(id)).set(uploads::uploader_pk.eq(uploader)).execute(db)?;
    quotas::add_bytes(db, &[(old.uploader_pk, -old.size), (uploader, old.size)])
}

pub fn lock_many(db: &mut Db, ids: &[UploadId]) -> Result<Vec<Upload>> {
    Ok(load_where_in!(db, uploads::table.select(Upload::as_select()), uploads::id, ids, lock)?)
}

/// Returns the unredacted messages that have this upload attached.
pub fn carrying_messages(db: &mut Db, id: UploadId) -> Result<Vec<(MessageId, ConversationPk)>> {
    Ok(message_files::table
        .inner_join(messages::table.on(messages::pk.eq(message_files::message_pk)))
        .filter(message_files::upload_id.eq(id).and(messages::deleted_at.is_null()))
        .select((messages::id, messages::conversation_pk))
        .load(db)?)
}

/// Returns the SHA-256 of each upload in the order of `ids`, skipping any that is not `uploader`'s.
pub fn own_hashes(db: &mut Db, uploader: AgentPk, ids: &[UploadId]) -> Result<Vec<String>> {
    let mut hashes = Vec::new();
    for id in ids {
        let own = uploads::table.find(id).filter(uploads::uploader_pk.eq(uploader));
        hashes.extend(own.select(uploads::sha256).get_result::<String>(db).optional()?);
    }
    Ok(hashes)
}

pub fn attach(db: &mut Db, message: MessagePk, ids: &[UploadId]) -> Result<()> {
    for id in ids {
        let link = (message_files::upload_id.eq(id), message_files::message_pk.eq(message));
        diesel::insert_into(message_files::table).values(link).execute(db)?;
        diesel::update(uploads::table.find(id))
            .set(uploads::stage.eq(UploadStage::Sent))
            .execute(db)?;
    }
    Ok(())
}

pub fn is_in_visible_message(db: &mut Db, id: UploadId, reader: &Agent) -> Result<bool> {
    let hidden = hidden_messages::table
        .filter(hidden_messages::agent_pk.eq(reader.pk))
        .filter(hidden_messages::message_pk.eq(messages::pk));
    let is_reader_or_owned = agents::pk.eq(reader.pk).or(ownership::is_owned_by(reader));
    let visible = message_files::table
        .inner_join(messages::table.on(messages::pk.eq(message_files::message_pk)))
        .inner_join(conversations::table.on(conversations::pk.eq(messages::conversation_pk)))
        .inner_join(members::table.on(members::conversation_pk.eq(messages::conversation_pk)))
        .inner_join(agents::table.on(agents::pk.eq(members::agent_pk)))
        .filter(message_files::upload_id.eq(id).and(conversations::deleted_at.is_null()))
        .filter(members::left_at.is_null().and(members::joined_seq.lt(messages::seq)))
        .filter(is_reader_or_owned)
        .filter(messages::deleted_at.is_null())
        .filter(
            members::is_customer
                .eq(false)
                .or(messages::visibility.assume_not_null().eq_any(Visibility::CUSTOMERS)),
        )
        .filter(not(exists(hidden)))
        .select(messages::pk);
    Ok(visible.first::<MessagePk>(db).optional()?.is_some())
}

/// Marks the uploads that were created before `cutoff` and never sent, and returns up to `limit`
/// marked uploads. A row stays until its file is deleted, so a crash leaves no orphaned file.
pub fn mark_for_deletion(db: &mut Db, cutoff: Timestamp, limit: i64) -> Result<Vec<UploadId>> {
    let is_in_unsent_message =
        exists(unsent_files::table.filter(unsent_files::upload_id.eq(uploads::id)));
    diesel::update(
        uploads::table.filter(
            uploads::stage
                .eq_any(UNSENT)
                .and(uploads::created_at.lt(cutoff))
                .and(not(is_in_unsent_message)),
        ),
    )
    .set(uploads::stage.eq(UploadStage::Swept))
    .execute(db)?;
    let to_delete = uploads::table.filter(uploads::stage.eq(UploadStage::Swept));
    Ok(to_delete.limit(limit).select(uploads::id).load(db)?)
}

pub fn delete(db: &mut Db, ids: &[UploadId]) -> Result<()> {
    let deleted: Vec<(AgentPk, i64)> =
        diesel::delete(uploads::table.filter(uploads::id.eq_any(ids)))
            .returning((uploads::uploader_pk, uploads::size))
            .load(db)?;
    let freed: Vec<_> = deleted.into_iter().map(|(uploader, size)| (uploader, -size)).collect();
    quotas::add_bytes(db, &freed)
}
