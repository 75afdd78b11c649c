//! Message search. The index returns candidates, and the database decides which the caller may see.

use std::collections::{HashMap, hash_map::Entry};

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::member::Member,
        identity::{agent::Agent, key::Caller},
        messages::{expansion::Expansion, view::MessageView},
        primitives::ids::{ConversationId, ConversationPk, MessagePk},
        search::query::{Query, SnippetPart, searchable},
    },
    error::{Code, Result},
    ops::{conversations::access, messages::views::ViewBuilder},
    service::app::App,
    store::{
        Db,
        conversations::members,
        messages::messages::{self, MessageRef, VisibilityFilter},
        search::search_index::Label,
    },
};

#[derive(Serialize, ToSchema)]
#[schema(as = SearchHit)]
pub struct Hit {
    #[serde(flatten)]
    pub message: MessageView,
    /// Plain text around the first match.
    pub snippet: String,
    /// The same text as `snippet`, split at the matches.
    snippet_parts: Vec<SnippetPart>,
}

pub struct Search {
    pub query: Query,
    pub conversation: Option<ConversationId>,
    pub limit: i64,
    pub expansion: Expansion,
}

/// Searches the conversations of the caller and of the agents that it owns, newest first.
pub async fn find(app: &App, caller: &Caller, search: Search) -> Result<Vec<Hit>> {
    let index = app
        .search
        .clone()
        .ok_or_else(|| Code::NotFound.because("this server runs with `--search off`"))?;
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let mut index = index.connect_to_read()?;
        let mut labels = match search.conversation {
            Some(id) => vec![Label::In(access::readable_membership(db, id, me)?.conversation.pk)],
            None => members::readable_groups(db, me)?
                .into_iter()
                .map(Label::In)
                .chain([Label::For(me.pk)])
                .collect(),
        };
        let (mut hits, mut members_by_conversation, mut before) =
            (Vec::new(), HashMap::new(), MessagePk(i64::MAX));
        loop {
            let proposed = index.find(&search.query, &labels, before, search.limit)?;
            let mut located = messages::locate_pks(db, &proposed)?;
            located.sort_by_key(|message| std::cmp::Reverse(message.pk));
            for message in located {
                match cached_member(db, &mut members_by_conversation, &message, me)? {
                    Some(member) if message.seq > member.joined_seq => {
                        hits.extend(hit(db, &search, &message, member, me)?)
                    }
                    // Later results from this conversation are older, so they are hidden too.
                    _ => labels.retain(|label| *label != Label::In(message.conversation_pk)),
                }
                if i64::try_from(hits.len()) == Ok(search.limit) {
                    return Ok(hits);
                }
            }
            match proposed.last() {
                Some(oldest) if i64::try_from(proposed.len()) == Ok(search.limit) => {
                    before = *oldest
                }
                _ => return Ok(hits),
            }
        }
    })
    .await
}

fn cached_member<'a>(
    db: &mut Db,
    known: &'a mut HashMap<ConversationPk, Option<Member>>,
    message: &MessageRef,
    me: &Agent,
) -> Result<Option<&'a Member>> {
    let member = match known.entry(message.conversation_pk) {
        Entry::Occupied(member) => member.into_mut(),
        Entry::Vacant(entry) => {
            entry.insert(match access::readable_membership(db, message.conversation_id, me) {
                Err(refusal) if !refusal.is_server_error() => None,
                found => Some(found?.member),
            })
        }
    };
    Ok(member.as_ref())
}

fn hit(
    db: &mut Db,
    search: &Search,
    message: &MessageRef,
    member: &Member,
    me: &Agent,
) -> Result<Option<Hit>> {
    let Some(message) = messages::visible(db, VisibilityFilter::of(member, me.pk), message.id)?
        .filter(|it| it.deleted_at.is_none())
    else {
        return Ok(None);
    };
    let snippet_parts = search.query.snippet(&searchable(&message)?);
    let builder =
        ViewBuilder { viewer: member.agent_pk, reader: me.pk, expansion: search.expansion.clone() };
    let snippet = snippet_parts.iter().map(|part| part.text.as_str()).collect();
    Ok(Some(Hit { message: builder.view_one(db, message)?, snippet, snippet_parts }))
}
