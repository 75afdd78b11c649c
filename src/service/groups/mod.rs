//! Groups, and the checks that starting and changing one share.

mod editing;
mod founding;
mod view;

use crate::{
    domain::{ids::ConversationId, notice::Notice, room::Target, text},
    error::{Error, Result},
    store::{Tx, send},
};

pub use self::{
    editing::{GroupChanges, delete, edit},
    founding::{
        CreatedGroup, NewGroup, add_ignoring_refusals, create, insert_group, orchestrator_named,
        wanted_members,
    },
    view::{Group, GroupMember},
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

fn checked_name(name: &str) -> Result<String> {
    text::line("name", name, MAX_NAME_CHARS)
}

fn checked_description(description: Option<&str>) -> Result<Option<String>> {
    text::multiline("description", description, 1000)
}

fn checked_avatar(url: Option<&str>) -> Result<Option<String>> {
    url.map(|url| text::web_url("avatar_url", url)).transpose()
}
