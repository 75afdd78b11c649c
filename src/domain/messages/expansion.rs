//! Optional parts of a message, which a reader asks for with `include=`.

use crate::{
    domain::{
        identity::{agent::Agent, profile::Profile},
        messages::{content::Content, markdown, view::MessageView},
        primitives::public_url::PublicUrl,
    },
    error::Result,
};

/// The parts that `include=` asks for.
#[derive(Clone, Default)]
pub struct Expansion {
    /// Set to include the sender's profile. The value is the base URL for its avatar link.
    pub sender: Option<PublicUrl>,
    pub reply_to: bool,
    pub html: bool,
}

impl Expansion {
    /// Adds the parts that do not require loading another message.
    pub fn add_own_parts(&self, view: &mut MessageView, sender: &Agent) -> Result<()> {
        // A customer sees a persona, and must not get the real sender's profile.
        let is_disguised = view.details.persona.is_some() && view.author.is_none();
        if let Some(base) = self.sender.as_ref().filter(|_| !is_disguised) {
            view.extras.sender_profile = Some(Box::new(Profile::new(sender, base)));
        }
        if self.html {
            view.extras.html =
                view.content.decode::<Content>()?.text.map(|text| markdown::render(&text));
        }
        Ok(())
    }
}
