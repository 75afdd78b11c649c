//! Builds the summary of a conversation that one member sees in its conversation list.

use std::collections::HashMap;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::{Audience, DEFAULT_PERSONA, WorkflowStatus},
        conversations::{
            conversation::{Conversation, ConversationKind, Head, LegalHold, Resource},
            member::{Access, Member, Membership, ReadMark},
        },
        files::upload::FileInfo,
        identity::agent::{Agent, AgentKind},
        messages::{
            content::Content,
            details::Details,
            message::{Message, MessageKind},
        },
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk},
            json::RawJson,
            public_url::PublicUrl,
            text,
            time::Timestamp,
        },
    },
    error::{Error, Result},
    ops::conversations::access,
    store::{
        Db,
        cases::cases,
        contacts::mutes,
        conversations::{members, read_marks},
        identity::agents,
        messages::messages::{self, Filter, VisibilityFilter},
    },
};

const PREVIEW_CHARS: usize = 140;
/// Bounds memory use: the last messages of this many conversations are loaded at once.
const CONVERSATIONS_PER_LOAD: usize = 100;

#[derive(Clone, Serialize, ToSchema)]
pub struct Participant {
    pub handle: String,
    pub kind: AgentKind,
    pub display_name: Option<String>,
    pub avatar_url: Option<String>,
}

impl Participant {
    pub fn new(agent: &Agent, base: &PublicUrl) -> Self {
        Self {
            handle: agent.handle.clone(),
            kind: agent.kind,
            display_name: agent.display_name.clone(),
            avatar_url: base.avatar(agent.avatar.as_deref()),
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Conversation)]
#[expect(clippy::struct_excessive_bools, reason = "the fields mirror the JSON response")]
pub struct ConversationSummary {
    pub id: ConversationId,
    #[serde(rename = "type")]
    kind: ConversationKind,
    /// The member whose view this is: the caller, or an agent that the caller owns.
    #[serde(rename = "seat")]
    viewer: String,
    /// The other participant in a direct conversation; empty for a group.
    pub participants: Vec<Participant>,
    pub group_name: Option<String>,
    group_avatar_url: Option<String>,
    group_member_count: Option<i64>,
    topic: Option<Resource>,
    pub your_access: Access,
    last_seq: i64,
    /// Every message up to and including this `seq` has been read.
    read_seq: i64,
    pub last_message_preview: Option<String>,
    pub last_message_sender: Option<String>,
    last_message_is_own: bool,
    last_message_type: Option<MessageKind>,
    pub last_message_at: Option<Timestamp>,
    pub unread_count: i64,
    pub oldest_unread_seq: Option<i64>,
    pub newest_unread_seq: Option<i64>,
    /// Whether the conversation, or the other participant in a direct one, is muted.
    is_muted: bool,
    is_archived: bool,
    is_hidden: bool,
    /// `customer` if the conversation is a case.
    #[serde(skip_serializing_if = "Option::is_none")]
    audience: Option<Audience>,
    /// Shown only to the staff of a case.
    #[serde(skip_serializing_if = "Option::is_none")]
    workflow_status: Option<WorkflowStatus>,
    /// Shown only to the admin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub legal_hold: Option<LegalHold>,
    created_at: Timestamp,
    updated_at: Timestamp,
}

type Listed = (Conversation, Head, ReadMark);

/// The rows that a batch of summaries needs, loaded with one query for each kind.
struct Related {
    members: HashMap<ConversationPk, Member>,
    peers: HashMap<ConversationPk, AgentPk>,
    last_messages: HashMap<ConversationPk, Message>,
    agents: HashMap<AgentPk, Agent>,
    unread: HashMap<ConversationPk, (Option<i64>, Option<i64>)>,
    statuses: HashMap<ConversationPk, WorkflowStatus>,
}

/// Summarises conversations from the point of view of `viewer`. `reader` is `viewer` or its owner.
pub struct Summariser {
    viewer: AgentPk,
    viewer_handle: String,
    reader: AgentPk,
    base: PublicUrl,
    muted: Vec<String>,
}

impl Summariser {
    pub fn new(db: &mut Db, viewer: AgentPk, reader: AgentPk, base: PublicUrl) -> Result<Self> {
        let muted = mutes::active(db, viewer)?.into_iter().map(|mute| mute.target_id).collect();
        Ok(Self { viewer, viewer_handle: agents::get(db, viewer)?.handle, reader, base, muted })
    }

    pub fn summarise(
        &self,
        db: &mut Db,
        conversation: &Conversation,
        head: Head,
        mark: ReadMark,
    ) -> Result<ConversationSummary> {
        let related = self.load_related(db, &[(conversation.clone(), head, mark)])?;
        self.summary(db, &related, conversation, head, mark)
    }

    pub fn summarise_all(
        &self,
        db: &mut Db,
        listed: &[Listed],
    ) -> Result<Vec<ConversationSummary>> {
        let mut summaries = Vec::with_capacity(listed.len());
        for chunk in listed.chunks(CONVERSATIONS_PER_LOAD) {
            let related = self.load_related(db, chunk)?;
            for (conversation, head, mark) in chunk {
                summaries.push(self.summary(db, &related, conversation, *head, *mark)?);
            }
        }
        Ok(summaries)
    }

    fn load_related(&self, db: &mut Db, listed: &[Listed]) -> Result<Related> {
        let pks = |is_wanted: fn(&Listed) -> bool| -> Vec<ConversationPk> {
            listed
                .iter()
                .filter(|it| is_wanted(it))
                .map(|(conversation, ..)| conversation.pk)
                .collect()
        };
        let members = members::of_agent(db, self.viewer, &pks(|_| true))?;
        let last_messages = self.last_messages(db, &members)?;
        let peers =
            members::peers(db, self.viewer, &pks(|(conversation, ..)| !conversation.is_group()))?;
        let senders = last_messages.values().map(|last| last.sender_pk);
        let unread = messages::unread_ranges(db, &pks(|(.., mark)| mark.unread != 0), self.viewer)?;
        let cases = cases::get_many(db, &pks(|(conversation, ..)| conversation.is_case()))?;
        Ok(Related {
            agents: agents::get_many(db, senders.chain(peers.iter().map(|(_, peer)| *peer)))?,
            members: members.into_iter().map(|member| (member.conversation_pk, member)).collect(),
            peers: peers.into_iter().collect(),
            last_messages,
            unread: unread.into_iter().map(|(pk, oldest, newest)| (pk, (oldest, newest))).collect(),
            statuses: cases.into_iter().map(|case| (case.conversation_pk, case.status)).collect(),
        })
    }

    /// Loads each conversation's last message that the reader can see, usually the very last one.
    fn last_messages(
        &self,
        db: &mut Db,
        members: &[Member],
    ) -> Result<HashMap<ConversationPk, Message>> {
        let conversations: Vec<_> = members.iter().map(|member| member.conversation_pk).collect();
        let last = messages::last_of(db, &conversations, self.reader)?.into_iter();
        let mut last: HashMap<_, _> =
            last.map(|message| (message.conversation_pk, message)).collect();
        for member in members {
            let is_visible = |message: &Message| member.can_see(message.seq, message.visibility);
            let seen = match last.remove(&member.conversation_pk).filter(is_visible) {
                None => messages::history(
                    db,
                    VisibilityFilter::of(member, self.reader),
                    &Filter::default(),
                    1,
                )?
                .pop(),
                seen => seen,
            };
            last.extend(seen.map(|message| (member.conversation_pk, message)));
        }
        Ok(last)
    }

    fn summary(
        &self,
        db: &mut Db,
        related: &Related,
        conversation: &Conversation,
        head: Head,
        mark: ReadMark,
    ) -> Result<ConversationSummary> {
        let member = related.members.get(&conversation.pk);
        let member = member.ok_or_else(|| Error::internal("a read mark has no member"))?;
        let peer = related.peers.get(&conversation.pk).and_then(|peer| related.agents.get(peer));
        let last = related.last_messages.get(&conversation.pk);
        let last_sender = last.and_then(|last| related.agents.get(&last.sender_pk));
        let (oldest_unread_seq, newest_unread_seq) =
            related.unread.get(&conversation.pk).copied().unwrap_or_default();
        let is_muted = |id: &str| self.muted.iter().any(|muted| muted == id);
        let (last_seq, last_at) =
            last.map_or((0, conversation.created_at), |last| (last.seq, last.created_at));
        let persona = last.zip(last_sender).filter(|(_, sender)| {
            !member.sees_staff() && sender.pk != self.viewer && !sender.is_system()
        });
        let persona = persona
            .map(|(last, _)| last.details().persona.unwrap_or_else(|| DEFAULT_PERSONA.to_owned()));
        let summary = ConversationSummary {
            id: conversation.id,
            kind: conversation.kind(),
            viewer: self.viewer_handle.clone(),
            participants: peer.iter().map(|peer| Participant::new(peer, &self.base)).collect(),
            group_name: conversation.name.clone(),
            group_avatar_url: self.base.avatar(conversation.avatar.as_deref()),
            group_member_count: conversation.group_size(),
            topic: conversation.topic(),
            your_access: member.access,
            last_seq: head.last_seq,
            read_seq: mark.read_seq,
            last_message_preview: last.map(preview).transpose()?,
            last_message_sender: persona.or(last_sender.map(|sender| sender.handle.clone())),
            last_message_is_own: last.is_some_and(|last| last.sender_pk == self.viewer),
            last_message_type: last.map(|last| last.kind),
            last_message_at: last.map(|last| last.created_at),
            unread_count: mark.unread,
            oldest_unread_seq,
            newest_unread_seq,
            is_muted: is_muted(conversation.id.as_ref())
                || peer.is_some_and(|peer| is_muted(peer.id.as_ref())),
            is_archived: conversation.archived_seq == Some(head.last_seq),
            is_hidden: mark.hidden && mark.cleared_seq == head.last_seq,
            created_at: conversation.created_at,
            updated_at: conversation.updated_at.max(head.active_at),
            audience: conversation.is_case().then_some(Audience::Customer),
            workflow_status: related.statuses.get(&conversation.pk).copied(),
            legal_hold: None,
        };
        if member.sees_notes() {
            return Ok(summary);
        }
        // This member cannot see staff notes, so no field may change when a note is written.
        let read_seq = messages::history(
            db,
            VisibilityFilter::of(member, self.reader),
            &Filter { before_seq: Some(mark.read_seq + 1), ..Filter::default() },
            1,
        )?;
        let read_seq = read_seq.first().map_or(0, |read| read.seq);
        let email =
            last.map(Message::details).filter(Details::is_third_party).and_then(|it| it.email);
        let third_party = email.and_then(|email| email.from);
        Ok(ConversationSummary {
            last_message_is_own: summary.last_message_is_own && third_party.is_none(),
            last_message_sender: third_party.or(summary.last_message_sender),
            group_member_count: None,
            topic: None,
            last_seq,
            read_seq,
            is_archived: false,
            workflow_status: None,
            updated_at: last_at,
            ..summary
        })
    }
}

/// Returns a one-line preview: the text, else the first file's name, else the start of the data.
fn preview(message: &Message) -> Result<String> {
    let content: Content = message.content.decode()?;
    let files: Vec<FileInfo> = RawJson::decode_list(message.files.as_ref())?;
    let whole = (content.text)
        .or(files.into_iter().next().map(|file| file.filename))
        .or(content.data.map(|data| data.as_ref().to_owned()))
        .unwrap_or_default();
    let words: Vec<&str> = whole.split_whitespace().take(PREVIEW_CHARS).collect();
    Ok(text::shorten(&words.join(" "), PREVIEW_CHARS))
}

pub fn summarise_one(
    db: &mut Db,
    id: ConversationId,
    me: &Agent,
    base: &PublicUrl,
) -> Result<(Membership, ConversationSummary)> {
    let membership = access::readable_membership(db, id, me)?;
    let (conversation, agent) = (&membership.conversation, membership.member.agent_pk);
    let mark = read_marks::get(db, conversation.pk, agent)?;
    let mut summary = Summariser::new(db, agent, me.pk, base.clone())?.summarise(
        db,
        conversation,
        membership.head,
        mark,
    )?;
    summary.legal_hold = conversation.legal_hold.filter(|_| me.is_admin);
    Ok((membership, summary))
}
