//! Erasure of sent messages, by redaction or by retention.

use diesel::{dsl::exists, prelude::*};

use crate::{
    domain::{
        conversations::conversation::LegalHold,
        files::upload::UploadStage,
        messages::message::{Message, State},
        primitives::{
            ids::{ConversationPk, MessagePk, UploadId},
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        self, Db,
        db::schema::{
            case_emails, conversations, deliveries, erasures, hidden_messages, message_files,
            messages, quarantine, redactions, reports, runs, unsent, uploads,
        },
        metering::usage,
    },
};

pub fn record(db: &mut Db, message: &Message, now: Timestamp) -> Result<()> {
    let row = (erasures::erased_at.eq(now), erasures::message_pk.eq(message.pk));
    execute_per_backend!(
        db,
        diesel::insert_into(erasures::table).values(row).on_conflict_do_nothing()
    )?;
    diesel::delete(quarantine::table.find(message.pk)).execute(db)?;
    Ok(())
}

/// Saves a message's content before it is redacted, for the report queue.
pub fn keep_original(db: &mut Db, message: &Message) -> Result<()> {
    let original = (
        redactions::message_pk.eq(message.pk),
        redactions::content.eq(&message.content),
        redactions::attachments.eq(&message.attachments),
        redactions::files.eq(&message.files),
    );
    diesel::insert_into(redactions::table).values(original).execute(db)?;
    Ok(())
}

/// Returns the message with its content from before any redaction. `deleted_at` stays set.
pub fn original(db: &mut Db, message: Message) -> Result<Message> {
    let kept = redactions::table.find(message.pk).select((
        redactions::content,
        redactions::attachments,
        redactions::files,
    ));
    Ok(match kept.get_result(db).optional()? {
        Some((content, attachments, files)) => Message { content, attachments, files, ..message },
        None => message,
    })
}

pub fn under_legal_hold(db: &mut Db) -> Result<Vec<ConversationPk>> {
    Ok(conversations::table
        .filter(conversations::legal_hold.eq(LegalHold::Held))
        .select(conversations::pk)
        .load(db)?)
}

/// Returns the oldest messages that are not under legal hold, with their creation times.
pub fn oldest(db: &mut Db, limit: i64) -> Result<Vec<(MessagePk, Timestamp)>> {
    let free = messages::table.filter(messages::conversation_pk.ne_all(under_legal_hold(db)?));
    Ok(free
        .order(messages::pk)
        .limit(limit)
        .select((messages::pk, messages::created_at))
        .load(db)?)
}

/// Deletes a message and its dependent rows. The caller must already have expired its pending
/// deliveries and updated the unread counts.
pub fn delete(db: &mut Db, message: &Message, now: Timestamp) -> Result<()> {
    record(db, message, now)?;
    let pk = message.pk;
    let as_sent = original(db, message.clone())?;
    usage::uncount(db, &as_sent)?;
    let links = message_files::table.filter(message_files::message_pk.eq(pk));
    for upload in diesel::delete(links).returning(message_files::upload_id).load::<UploadId>(db)? {
        if !diesel::select(exists(message_files::table.filter(message_files::upload_id.eq(upload))))
            .get_result(db)?
        {
            // The sweeper then deletes the upload, unless it is attached to an unsent message.
            let unsent =
                (uploads::stage.eq(UploadStage::Stored), uploads::created_at.eq(Timestamp(0)));
            diesel::update(uploads::table.find(upload)).set(unsent).execute(db)?;
        }
    }
    diesel::update(reports::table.filter(reports::message_pk.eq(pk)))
        .set(reports::message_pk.eq(None::<i64>))
        .execute(db)?;
    diesel::delete(redactions::table.find(pk)).execute(db)?;
    diesel::delete(hidden_messages::table.filter(hidden_messages::message_pk.eq(pk)))
        .execute(db)?;
    diesel::delete(deliveries::table.filter(deliveries::message_pk.eq(pk))).execute(db)?;
    diesel::delete(runs::table.filter(runs::message_id.eq(message.id))).execute(db)?;
    if message.visibility.is_some() {
        let own = case_emails::conversation_pk
            .eq(message.conversation_pk)
            .and(case_emails::message_id.eq(message.id));
        diesel::delete(case_emails::table.filter(own)).execute(db)?;
    }
    store::messages::messages::delete(db, pk)
}

/// Deletes old unsent messages that will never be sent, except those under legal hold.
pub fn delete_unsent(db: &mut Db, made_before: Timestamp) -> Result<()> {
    let ended = unsent::state.ne_all(State::WAITING).and(unsent::created_at.lt(made_before));
    let free = unsent::conversation_pk.ne_all(under_legal_hold(db)?);
    diesel::delete(unsent::table.filter(ended.and(free))).execute(db)?;
    Ok(())
}

pub type Erasure = (Timestamp, MessagePk);

pub fn after(db: &mut Db, (time, pk): Erasure, limit: i64) -> Result<Vec<Erasure>> {
    let later = erasures::erased_at
        .ge(time)
        .and(erasures::erased_at.gt(time).or(erasures::message_pk.gt(pk)));
    Ok(erasures::table
        .filter(later)
        .order((erasures::erased_at, erasures::message_pk))
        .limit(limit)
        .load(db)?)
}

pub fn sweep(db: &mut Db, made_before: Timestamp) -> Result<()> {
    diesel::delete(erasures::table.filter(erasures::erased_at.lt(made_before))).execute(db)?;
    Ok(())
}
