//! Routing an incoming e-mail to an existing case or a new one.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::conversation::Conversation,
        email::inbound::Inbound,
        identity::agent::Agent,
        primitives::{
            ids::{ConversationId, MessageId},
            text,
        },
    },
    error::{Code, Error, Result},
    store::{
        Db,
        cases::cases,
        conversations::{conversations, members},
        email::emails::{self, Inbox, Link},
        messages::messages,
    },
};

#[expect(clippy::large_enum_variant, reason = "only one value exists at a time")]
pub enum Route {
    Repeat(Filing),
    Report(Link),
    Thread(Conversation, Agent),
    New(Inbox),
}

/// Returns whether another sender has already used this Message-ID. Some mail clients generate
/// colliding ids, and such an e-mail must not be dropped as a duplicate.
pub fn is_id_used_by_other_sender(db: &mut Db, id: &str, from: &str) -> Result<bool> {
    let Some(link) = emails::links(db, id)?.into_iter().next() else { return Ok(false) };
    let first = messages::by_id(db, link.message_id)?;
    Ok(first.and_then(|message| message.details().email?.from).is_some_and(|first| first != from))
}

/// Returns the inboxes that bridge any of `addresses`, without duplicates.
pub fn inboxes_for(db: &mut Db, addresses: &[String]) -> Result<Vec<Inbox>> {
    let mut found: Vec<Inbox> = Vec::new();
    for address in addresses {
        let inbox = match (emails::inbox(db, address)?, untagged(address)) {
            (None, Some(untagged)) => emails::inbox(db, &untagged)?,
            (exact, _) => exact,
        };
        found.extend(inbox.filter(|new| found.iter().all(|old| old.address != new.address)));
    }
    Ok(found)
}

/// Routes the e-mail for one inbox that it was addressed to. `inbox` is `None` if there is none.
pub fn route(db: &mut Db, mail: &Inbound, inbox: Option<&Inbox>) -> Result<Route> {
    let filed = emails::links(db, &mail.id)?;
    let is_for_this_inbox = |link: &&Link| {
        link.inbox_address.is_empty() || inbox.is_none_or(|it| it.address == link.inbox_address)
    };
    if let Some(link) = filed.iter().find(is_for_this_inbox) {
        let conversation_id = conversations::get(db, link.conversation_pk)?.id;
        return Ok(Route::Repeat(Filing { conversation_id, message_id: link.message_id }));
    }
    // A case opened through another addressed inbox is skipped; that inbox's copy is filed there.
    let mut other_inboxes = inboxes_for(db, &[&mail.recipients[..], &mail.cc].concat())?;
    other_inboxes.retain(|other| inbox.is_some_and(|own| own.address != other.address));
    let mut other_thread = None;
    for id in &mail.references {
        for link in emails::links(db, id)? {
            if mail.is_report && !link.is_inbound {
                return Ok(Route::Report(link));
            }
            let conversation = conversations::get(db, link.conversation_pk)?;
            let opened_at = cases::get(db, &conversation)?.inbox_address;
            let is_taken = filed.iter().any(|link| link.conversation_pk == conversation.pk)
                || other_inboxes.iter().any(|other| Some(&other.address) == opened_at.as_ref());
            let Some(customer) = customer_if_sender_allowed(db, &conversation, &mail.from)? else {
                continue;
            };
            if inbox.is_some_and(|inbox| Some(&inbox.address) == opened_at.as_ref()) && !is_taken {
                return Ok(Route::Thread(conversation, customer));
            }
            if other_thread.is_none() && !is_taken {
                other_thread = Some(Route::Thread(conversation, customer));
            }
        }
    }
    other_thread.or(inbox.cloned().map(Route::New)).ok_or_else(|| unroutable(mail))
}

/// Returns the case's customer if `from` is that customer or a correspondent of the case. Knowing a
/// Message-ID is not enough, since it is in every copy and every forward.
fn customer_if_sender_allowed(
    db: &mut Db,
    conversation: &Conversation,
    from: &str,
) -> Result<Option<Agent>> {
    let customer =
        members::list(db, conversation.pk)?.into_iter().find(|(member, _)| member.is_customer);
    let Some((_, customer)) = customer else { return Ok(None) };
    let is_open = customer.email.as_deref() == Some(from)
        || emails::is_correspondent(db, conversation.pk, from)?;
    Ok(is_open.then_some(customer))
}

fn unroutable(mail: &Inbound) -> Error {
    if mail.recipients.is_empty() {
        return Error::invalid("to", "is needed, since the mail's headers name no recipient");
    }
    let tried = text::excerpt(&mail.recipients.join(", "));
    Code::NotFound
        .because(format!("no inbox bridges {tried}; make one with POST /v1/email/inboxes"))
}

/// Turns `help+anything@host` into `help@host`. Returns `None` if the address has no tag.
pub fn untagged(address: &str) -> Option<String> {
    address
        .split_once('+')
        .zip(address.rsplit_once('@'))
        .map(|((name, _), (_, host))| format!("{name}@{host}"))
}

#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[schema(as = EmailFiling)]
pub struct Filing {
    pub conversation_id: ConversationId,
    /// For a bounce, the id of the message whose e-mail bounced.
    pub message_id: MessageId,
}

/// Returns the e-mail's existing filings, and the inboxes for which it is not yet filed. A `None`
/// entry means that no inbox matched; a reply in an existing thread needs none.
pub fn plan(db: &mut Db, mail: &Inbound) -> Result<(Vec<Filing>, Vec<Option<Inbox>>)> {
    let mut inboxes: Vec<_> = inboxes_for(db, &mail.recipients)?.into_iter().map(Some).collect();
    if inboxes.is_empty() {
        inboxes.push(None);
    }
    let (mut filed, mut unfiled) = (Vec::new(), Vec::new());
    for inbox in inboxes {
        match route(db, mail, inbox.as_ref())? {
            Route::Repeat(filing) => filed.push(filing),
            _ => unfiled.push(inbox),
        }
    }
    Ok((filed, unfiled))
}
