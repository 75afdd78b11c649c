//! The fields of a message that a customer may see.

use crate::domain::{
    identity::agent::Agent,
    messages::{
        delivery::Progress,
        details::{Details, EmailInfo},
        message::Role,
        view::{Context, ConversationInfo, Extras, MessageView, SenderContext},
    },
    primitives::ids::ThreadId,
};

impl MessageView {
    /// Lists every field explicitly, so that a new field stays hidden until it is added here.
    pub fn for_customer(self, sender: &Agent) -> Self {
        // Lets the customer tell their own messages from e-mail that a third party sent.
        let email =
            self.details.email.clone().filter(|_| self.details.is_third_party()).map(|email| {
                EmailInfo { from: email.from, third_party: Some(true), ..EmailInfo::default() }
            });
        let Details { channel, subject, cc, persona, .. } = self.details;
        let is_own = sender.is_customer;
        let name = persona.clone().unwrap_or(self.sender);
        // A reply to a staff note starts a new thread, which is how it is recognised here.
        let answers_a_note = self.thread_id == ThreadId::started_by(self.id);
        let context = Context {
            sender: SenderContext {
                handle: name.clone(),
                display_name: persona.clone().or(self.context.sender.display_name),
                kind: self.context.sender.kind,
                relation: None,
            },
            conversation: ConversationInfo { member_count: None, ..self.context.conversation },
            mentions: None,
            hops: 0,
        };
        Self {
            id: self.id,
            conversation_id: self.conversation_id,
            conversation_pk: self.conversation_pk,
            sender: name,
            client_msg_id: if is_own { self.client_msg_id } else { self.id.to_string() },
            seq: self.seq,
            kind: self.kind,
            content: self.content,
            metadata: self.metadata.filter(|_| is_own),
            context,
            progress: if is_own { Progress::STORED } else { self.progress },
            created_at: self.created_at,
            state: self.state,
            role: if persona.is_some() { Role::Assistant } else { self.role },
            thread_id: self.thread_id,
            reply_to: self.reply_to.filter(|_| !answers_a_note),
            category: None,
            mentions: None,
            attachments: self.attachments,
            files: self.files,
            signature_verified: false,
            deleted_at: self.deleted_at,
            audience: self.audience,
            visibility: self.visibility,
            author: None,
            details: Details { channel, subject, cc, persona, email, ..Details::default() },
            extras: Extras::default(),
        }
    }
}
