//! Groups, and the checks that starting and changing one share.

pub mod groups;
pub mod view;

use crate::{
    domain::{
        conversations::snapshot::Target,
        messages::notice::Notice,
        primitives::{ids::ConversationId, text},
    },
    error::{Error, Result},
    ops::messages::send,
    store::Tx,
};

pub const MAX_NAME_CHARS: usize = 100;

/// A direct conversation's id names no group.
pub fn parse_id(text: &str) -> Result<ConversationId> {
    let id: ConversationId = text.parse()?;
    if id.is_group() {
        Ok(id)
    } else {
        Err(Error::invalid("id", "names a direct conversation, not a group"))
    }
}

pub fn post_notice(tx: &mut Tx<'_>, group: ConversationId, notice: Notice<'_>) -> Result<()> {
    send::notice(tx, Target::Conversation(group), &[notice])
}

pub fn checked_name(name: &str) -> Result<String> {
    text::line("name", name, MAX_NAME_CHARS)
}

pub fn checked_description(description: Option<&str>) -> Result<Option<String>> {
    text::multiline("description", description, 1000)
}

pub fn checked_avatar(url: Option<&str>) -> Result<Option<String>> {
    url.map(|url| text::web_url("avatar_url", url)).transpose()
}
