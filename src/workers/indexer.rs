//! Follows the messages in commit order, and adds them to the search index.

use std::{cell::Cell, collections::HashMap, fs::File, sync::Arc, time::Duration};

use parking_lot::Mutex;

use crate::{
    config::{Config, Switch},
    data_dir::DataDir,
    domain::{
        identity::agent::AgentKind,
        messages::message::Message,
        primitives::ids::{ConversationPk, MessagePk},
        search::query::searchable,
    },
    error::{Error, Result},
    service::app::App,
    store::{
        Db, Store,
        conversations::{conversations, members},
        identity::ownership,
        messages::messages,
        moderation::erasures::{self, Erasure},
        search::search_index::{Entry, IndexConnection, Label, SearchIndex},
    },
};

/// Indexing many messages in one commit is far cheaper than committing each separately.
pub const INTERVAL: Duration = Duration::from_millis(500);
const MESSAGES_PER_READ: i64 = 250;
/// How much text is buffered in memory before it is committed to the index.
const BYTES_PER_COMMIT: usize = 4 * 1024 * 1024;

pub struct Indexer {
    pub index: SearchIndex,
    connection: Arc<Mutex<IndexConnection>>,
    /// Not persisted. After a restart all erasures are replayed, which is harmless.
    erased_through: Cell<Erasure>,
    _lock: File,
}

impl Indexer {
    /// Opens the index. It is rebuilt if it is unreadable, or if its last message is not in the
    /// database, which can happen after a restore.
    pub fn open(
        config: &Config,
        data_dir: &DataDir,
        store: &Store,
    ) -> anyhow::Result<Option<Self>> {
        if config.search == Switch::Off {
            return Ok(None);
        }
        let (folder, lock) = data_dir.lock_subfolder("search")?;
        let index = SearchIndex::in_folder(&folder);
        let is_sound = match index.connect().and_then(|mut connection| connection.last()) {
            Ok(Some((pk, id))) => {
                let (found, _) =
                    store.write(|tx| messages::locate(tx.db, id)).map_err(Error::from)?;
                found.is_some_and(|message| message.pk == pk)
            }
            Ok(None) => true,
            Err(_) => false,
        };
        if !is_sound || config.rebuild_search {
            log::info!("building the search index again");
            index.delete()?;
        }
        Ok(Some(Self {
            connection: Arc::new(Mutex::new(index.connect()?)),
            index,
            erased_through: Cell::default(),
            _lock: lock,
        }))
    }

    pub(super) async fn run(&self, app: &App) -> Result<()> {
        let watermark = app.store.high_watermark().await?;
        loop {
            let (connection, erased) = (self.connection.clone(), self.erased_through.get());
            let step = move |db: &mut Db| {
                let index = &mut *connection.lock();
                let has_more = advance(db, index, watermark)?;
                let erasures = erasures::after(db, erased, MESSAGES_PER_READ)?;
                index.remove(&erasures.iter().map(|(_, message)| *message).collect::<Vec<_>>())?;
                Ok((has_more, erasures.last().copied()))
            };
            match app.store.read(step).await? {
                (_, Some(last)) => self.erased_through.set(last),
                (false, None) => return Ok(()),
                (true, None) => {}
            }
        }
    }
}

/// Indexes one batch of messages, up to `watermark`. Returns whether more may remain.
fn advance(db: &mut Db, index: &mut IndexConnection, watermark: MessagePk) -> Result<bool> {
    let mut after = index.last()?.map_or(MessagePk(0), |(pk, _)| pk);
    let (mut entries, mut known, mut bytes) = (Vec::new(), HashMap::new(), 0);
    while bytes < BYTES_PER_COMMIT {
        let mut page = messages::after(db, after, MESSAGES_PER_READ)?;
        page.retain(|message| message.pk <= watermark);
        let Some(last) = page.last() else { break };
        after = last.pk;
        for message in &page {
            let text = searchable(message).unwrap_or_else(|error| {
                log::error!("{} cannot be read, and is left out of search: {error}", message.id);
                String::new()
            });
            bytes += text.len() + size_of::<Entry>();
            entries.push(Entry::new(
                (message.pk, message.id),
                &text,
                labels(db, &mut known, message)?,
            ));
        }
    }
    index.append(&entries)?;
    Ok(bytes >= BYTES_PER_COMMIT)
}

/// Returns the message's labels. They are cached per conversation, because the members of a direct
/// conversation, and their owners, never change.
fn labels<'a>(
    db: &mut Db,
    known: &'a mut HashMap<ConversationPk, Vec<Label>>,
    message: &Message,
) -> Result<&'a [Label]> {
    let conversation_pk = message.conversation_pk;
    let labels = known.entry(conversation_pk).or_default();
    if labels.is_empty() {
        labels.push(Label::In(conversation_pk));
        if !conversations::get(db, conversation_pk)?.is_group() {
            for (_, side) in members::list(db, conversation_pk)? {
                labels.push(Label::For(side.pk));
                if side.kind == AgentKind::Agent {
                    labels.push(Label::For(ownership::responsible_person(db, &side)?));
                }
            }
        }
    }
    Ok(labels)
}
