//! Changing a member's access or triggers.

use serde::de::IgnoredAny;

use crate::{
    domain::{
        conversations::member::{Access, Member, Membership},
        groups::group::MemberChanges,
        identity::agent::Agent,
        messages::notice::Notice,
        primitives::{ids::ConversationId, json::RawJson, text},
    },
    error::{Code, Error, Result},
    ops::{conversations::access, groups::membership, messages::notices::post},
    store::{Db, Tx, conversations::members, groups::invitations},
};

const MAX_KEYWORDS: usize = 50;

/// Capped because each message from a person is searched for every keyword while other sends wait.
const MAX_KEYWORDS_IN_GROUP: usize = 10_000;

/// Group admins can change any field; a member, or its owner, can change that member's triggers.
pub fn change(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
    agent: &Agent,
    changes: &MemberChanges,
) -> Result<Member> {
    let is_own_triggers = changes.access.is_none() && me.is_or_owns(agent);
    let membership =
        access::lock_membership(tx, id, if is_own_triggers { agent.pk } else { me.pk })?;
    if !is_own_triggers {
        membership.member.access.check_admin("change its members")?;
    }
    let old = membership::member_named(tx.db, &membership.conversation, agent)?;
    let mut new = Member {
        access: changes.access.unwrap_or(old.access),
        trigger_policy: changes.trigger_policy.unwrap_or(old.trigger_policy),
        ..old.clone()
    };
    if let Some(keywords) = &changes.trigger_keywords {
        me.check_needs_no_approval("set keywords, which the members can read")?;
        new.trigger_keywords = checked_keywords(keywords.as_deref().unwrap_or_default())?;
        check_keyword_count(tx.db, &old, &new)?;
    }
    members::save(tx.db, &new)?;
    if new.access != old.access {
        membership.member.access.check_authority_over(old.access)?;
        follow_access_change(tx, &membership, &new)?;
        post(tx, id, Notice::of_access_change(&agent.handle, &me.handle, old.access, new.access))?;
    }
    Ok(new)
}

fn follow_access_change(tx: &mut Tx<'_>, actor: &Membership, changed: &Member) -> Result<()> {
    match changed.access {
        Access::Owner => {
            actor.member.access.check_may_hand_over()?;
            members::save(tx.db, &Member { access: Access::Admin, ..actor.member.clone() })
        }
        Access::Admin => Ok(()),
        Access::Member | Access::Viewer => {
            invitations::delete_made_by(tx.db, changed.conversation_pk, changed.agent_pk)
        }
    }
}

fn check_keyword_count(db: &mut Db, old: &Member, new: &Member) -> Result<()> {
    let count = |keywords: Option<&RawJson>| {
        RawJson::decode_list::<IgnoredAny>(keywords).map(|list| list.len())
    };
    let (before, after) =
        (count(old.trigger_keywords.as_ref())?, count(new.trigger_keywords.as_ref())?);
    if after <= before {
        return Ok(());
    }
    let all = members::keywords(db, old.conversation_pk)?;
    let total = all.iter().map(|keywords| count(Some(keywords))).sum::<Result<usize>>()?;
    if total - before + after > MAX_KEYWORDS_IN_GROUP {
        return Err(Code::LimitReached.because(format!(
            "a group's members can have {MAX_KEYWORDS_IN_GROUP} keywords in all"
        )));
    }
    Ok(())
}

fn checked_keywords(keywords: &[String]) -> Result<Option<RawJson>> {
    if keywords.len() > MAX_KEYWORDS {
        return Err(Error::invalid(
            "trigger_keywords",
            format!("can have at most {MAX_KEYWORDS} items"),
        ));
    }
    let checked = keywords.iter().map(|keyword| text::line("trigger_keywords", keyword, 100));
    Ok(RawJson::of_list(&checked.collect::<Result<Vec<_>>>()?))
}
