//! Filing an incoming e-mail as a message, creating its case and customer if needed.

use std::sync::Arc;

use crate::{
    domain::{
        cases::case::{Case, Channel, WorkflowStatus},
        conversations::conversation::Conversation,
        email::inbound::Inbound,
        files::upload::Upload,
        groups::group,
        identity::{
            address::is_slug_char,
            agent::{Agent, AgentKind},
        },
        messages::{
            content::{Attachment, Content},
            details::{Details, EmailInfo, EmailStatus},
            new_message::NewMessage,
            outgoing::{Outgoing, Target},
        },
        moderation::safety::{Level, SafetyMode},
        primitives::{
            ids::{AgentPk, MessageId},
            json::RawJson,
            public_url::PublicUrl,
            secret::{self, Digest},
            text,
        },
    },
    error::{Error, Result},
    ops::{
        cases::{case_changes, workflow},
        email::{
            email_status,
            routing::{Filing, Route, route},
        },
        groups::membership,
        identity::accounts,
        messages::send,
    },
    store::{
        Db, Tx,
        cases::cases,
        conversations::{conversations, members},
        email::emails::{self, Inbox, Link},
        files::uploads,
        groups::rosters,
        identity::agents,
        messages::messages,
    },
};

pub fn file(
    tx: &mut Tx<'_>,
    mail: &Inbound,
    inbox: Option<&Inbox>,
    stored: &[Upload],
    base: &PublicUrl,
) -> Result<Filing> {
    let mut inbox_address = inbox.map(|inbox| inbox.address.clone()).unwrap_or_default();
    let (conversation, message_id) = match route(tx.db, mail, inbox)? {
        Route::Repeat(filing) => return Ok(filing),
        Route::Report(link) => {
            if mail.is_bounce {
                email_status::record_bounce(tx, link.message_id, &mail.text)?;
            }
            inbox_address.clear();
            (conversations::get(tx.db, link.conversation_pk)?, link.message_id)
        }
        Route::Thread(conversation, customer) => {
            let id = post(tx, &conversation, customer, mail, stored)?;
            (conversation, id)
        }
        Route::New(inbox) => open_case(tx, &inbox, mail, stored, base)?,
    };
    emails::insert_link(
        tx.db,
        &Link {
            email_id: mail.id.clone(),
            conversation_pk: conversation.pk,
            message_id,
            is_inbound: true,
            created_at: tx.now,
            inbox_address,
        },
    )?;
    Ok(Filing { conversation_id: conversation.id, message_id })
}

fn open_case(
    tx: &mut Tx<'_>,
    inbox: &Inbox,
    mail: &Inbound,
    stored: &[Upload],
    base: &PublicUrl,
) -> Result<(Conversation, MessageId)> {
    let (owner, customer) =
        (agents::get(tx.db, inbox.owner_pk)?, customer(tx, mail, inbox.owner_pk)?);
    let mut staff = inbox
        .roster_id
        .map(|roster| rosters::members(tx.db, roster))
        .transpose()?
        .unwrap_or_default();
    for handle in RawJson::decode_list::<String>(inbox.member_handles.as_ref())? {
        staff.extend(agents::by_handle(tx.db, &handle)?);
    }
    let title =
        text::shorten(mail.subject.as_deref().unwrap_or("(no subject)"), group::MAX_NAME_CHARS - 1);
    let (conversation, _) = case_changes::open(tx, &owner, &title, &customer, &[], base)?;
    membership::add_ignoring_refusals(
        tx,
        conversation.pk,
        &owner,
        staff.iter().map(|agent| agent.pk),
        base,
    )?;
    let id = post(tx, &conversation, customer, mail, stored)?;
    let case = Case {
        status: WorkflowStatus::New,
        inbox_address: Some(inbox.address.clone()),
        subject: mail.subject.clone(),
        ..cases::get(tx.db, &conversation)?
    };
    workflow::save(tx, &conversation, &case)?;
    Ok((conversation, id))
}

/// Returns whether `address` is bridged by `owner` or the admin. Other people's bridges do not
/// count, or anyone could silence all e-mail from an address by bridging it.
fn is_own_address(db: &mut Db, address: &str, owner: AgentPk) -> Result<bool> {
    let Some(inbox) = emails::inbox(db, address)? else { return Ok(false) };
    Ok(inbox.owner_pk == owner || agents::get(db, inbox.owner_pk)?.is_admin)
}

/// Finds or creates the e-mail's customer. A new one gets a random key that is never revealed,
/// until the admin replaces it.
fn customer(tx: &mut Tx<'_>, mail: &Inbound, owner: AgentPk) -> Result<Agent> {
    let address = match &mail.reply_to {
        Some(address) if !is_own_address(tx.db, address, owner)? => address,
        _ => &mail.from,
    };
    if let Some(known) =
        agents::by_email(tx.db, address)?.into_iter().find(|agent| agent.is_customer)
    {
        return Ok(known);
    }
    let name: String =
        address.chars().take_while(|c| *c != '@').filter(|c| is_slug_char(*c)).take(20).collect();
    let handle = format!(
        "{}-{:08x}",
        if name.is_empty() { "customer" } else { &name },
        rand::random::<u32>()
    );
    let new = Agent {
        is_customer: true,
        display_name: mail.name.clone(),
        email: Some(address.clone()),
        key_hash: Some(Digest::of(&secret::generate_api_key())),
        ..Agent::new(handle, AgentKind::Human)
    };
    Ok(Arc::unwrap_or_clone(accounts::insert(tx, &new)?))
}

fn post(
    tx: &mut Tx<'_>,
    conversation: &Conversation,
    customer: Agent,
    mail: &Inbound,
    stored: &[Upload],
) -> Result<MessageId> {
    let (original, files) =
        stored.split_last().ok_or_else(|| Error::internal("an e-mail has no original"))?;
    hand_over(tx.db, stored, customer.pk)?;
    let attach = |file: &Upload| {
        let attachment_id = file.id.to_string();
        if file.is_image {
            Attachment::Image { attachment_id }
        } else {
            Attachment::File { attachment_id }
        }
    };
    let mut cc = Vec::new();
    for address in &mail.cc {
        if emails::inbox(tx.db, address)?.is_none() && mail.recipients.first() != Some(address) {
            cc.push(address.clone());
        }
    }
    emails::add_correspondents(tx.db, conversation.pk, cc.iter().chain([&mail.from]))?;
    let content = Content::of_text(&mail.text);
    let mut new_message = NewMessage::new(
        uuid::Uuid::new_v4().to_string(),
        &content,
        &files.iter().map(attach).collect::<Vec<_>>(),
        &[],
    )?;
    new_message.restrict_if_from_customer(&customer)?;
    let is_automatic =
        mail.is_automatic || is_own_address(tx.db, &mail.from, conversation.creator_pk)?;
    let email = EmailInfo {
        status: Some(EmailStatus::Received),
        from: Some(mail.from.clone()),
        third_party: Some(customer.email.as_ref() != Some(&mail.from)),
        automatic: Some(is_automatic),
        original_id: Some(original.id),
        error: None,
    };
    new_message.details = Details {
        channel: Some(Channel::Email),
        subject: mail.subject.clone(),
        cc: Some(cc).filter(|cc| !cc.is_empty()),
        email: Some(email),
        ..Details::default()
    };
    for id in &mail.references {
        let parent = emails::links(tx.db, id)?
            .into_iter()
            .find(|link| link.conversation_pk == conversation.pk);
        let member = members::present(tx.db, conversation.pk, customer.pk)?;
        if let Some((link, member)) = parent.zip(member).filter(|_| new_message.reply_to.is_none())
        {
            new_message.reply_to = messages::visible(
                tx.db,
                messages::VisibilityFilter::of(&member, customer.pk),
                link.message_id,
            )?
            .map(|parent| parent.id);
        }
    }
    new_message.verify_and_scan(&content, &customer, tx.settings)?;
    // Quarantine instead of refusing: a customer may be forwarding a phishing e-mail.
    if let Some(safety) =
        new_message.details.safety.as_mut().filter(|safety| safety.level == Level::High)
    {
        safety.quarantined = tx.settings.safety == SafetyMode::Enforce;
    }
    let target = Target::Conversation(conversation.id);
    let sent =
        send::send_one(tx, &Outgoing::new(Arc::new(customer), target, new_message))?.into_sent()?;
    uploads::attach(tx.db, sent.message.pk, &[original.id])?;
    Ok(sent.message.id)
}

fn hand_over(db: &mut Db, stored: &[Upload], customer: AgentPk) -> Result<()> {
    stored.iter().try_for_each(|upload| uploads::set_uploader(db, upload.id, customer))
}
