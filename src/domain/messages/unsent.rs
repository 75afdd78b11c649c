//! An unsent message: an open stream, a draft or a scheduled message.

use crate::{
    domain::{
        conversations::conversation::Conversation,
        identity::agent::Agent,
        messages::{
            message::{Message, State},
            new_message::NewMessage,
            view::{MessageView, ViewerState},
        },
        primitives::{
            ids::{AgentPk, ConversationPk, MessageId, ThreadId},
            json::RawJson,
            time::Timestamp,
        },
    },
    error::{Code, Error, Result},
};

#[derive(Clone, Debug)]
pub struct Unsent {
    pub id: MessageId,
    pub conversation_pk: ConversationPk,
    pub sender_pk: AgentPk,
    pub retry_key: Vec<u8>,
    pub state: State,
    pub version: i64,
    pub new_message: RawJson,
    pub thread_id: ThreadId,
    pub hops: i64,
    pub origin_id: Option<MessageId>,
    pub mentions: Option<RawJson>,
    pub files: Option<RawJson>,
    pub source_id: Option<MessageId>,
    /// When a scheduled message is sent, or when an abandoned stream is ended.
    pub due_at: Option<Timestamp>,
    pub error: Option<String>,
    pub created_at: Timestamp,
}

impl Unsent {
    pub fn new_message(&self) -> Result<NewMessage> {
        self.new_message.decode()
    }

    pub fn view(
        &self,
        sender: &Agent,
        conversation: &Conversation,
        peer: Option<&Agent>,
    ) -> Result<MessageView> {
        let message = Message {
            thread_id: self.thread_id,
            hops: self.hops,
            mentions: self.mentions.clone(),
            files: self.files.clone(),
            ..self.new_message()?.message(self.id, conversation, sender, self.created_at)
        };
        let mut view = MessageView::new(
            &message,
            sender,
            conversation,
            ViewerState::of_sender(sender.pk, conversation, &[]),
        );
        (view.seq, view.state) = (None, self.state);
        (view.extras.version, view.extras.error) = (Some(self.version), self.error.clone());
        view.extras.recipients = peer.map(|peer| vec![peer.handle.clone()]);
        Ok(view)
    }

    pub fn check_version(&self, given: Option<i64>) -> Result<()> {
        if given.is_some_and(|given| given != self.version) {
            let message = format!(
                "the message is at `version` {}, so it may have changed; read it again",
                self.version
            );
            return Err(Code::StaleVersion
                .because(message)
                .with_details(serde_json::json!({ "version": self.version })));
        }
        Ok(())
    }
}

/// Builds the error for an action that is not allowed in `state`.
pub fn wrong_state(code: Code, state: State) -> Error {
    code.because(format!("this message's state is `{}`", state.as_ref()))
        .with_details(serde_json::json!({ "state": state }))
}
