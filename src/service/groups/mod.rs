//! Groups, and the checks that starting and changing one share.

pub mod groups;
pub mod view;

use crate::{
    domain::{
        messages::{notice::Notice, outgoing::Target},
        primitives::ids::ConversationId,
    },
    error::Result,
    ops::messages::send,
    store::Tx,
};

pub fn post_notice(tx: &mut Tx<'_>, group: ConversationId, notice: Notice<'_>) -> Result<()> {
    send::notice(tx, Target::Conversation(group), &[notice])
}
