//! Setting and removing the avatars of identities and groups.

use bytes::Bytes;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        files::upload::safe_image_type,
        identity::{agent::Agent, key::Caller},
        primitives::ids::{AgentPk, AvatarId, ConversationId},
    },
    error::{Code, Result},
    ops::{
        conversations::{access, editing},
        identity::accounts,
    },
    service::app::App,
    store::{Db, identity::agents},
};

#[derive(Serialize, ToSchema)]
pub struct Avatar {
    avatar_key: AvatarId,
    avatar_url: Option<String>,
}

#[derive(Clone, Copy)]
pub enum AvatarOwner {
    Agent(AgentPk),
    Group(ConversationId),
}

/// Checks permission early, so that an unauthorised caller cannot fill the storage. The write
/// transaction checks again.
fn check_before_storing(db: &mut Db, me: &Agent, owner: AvatarOwner) -> Result<()> {
    match owner {
        AvatarOwner::Agent(pk) => me.check_may_set_avatar_of(&agents::get(db, pk)?),
        AvatarOwner::Group(id) => {
            me.check_may_send()?;
            me.check_needs_no_approval("change a conversation")?;
            access::membership(db, id, me.pk)?.member.access.check_admin("change it")
        }
    }
}

/// Replaces the avatar and deletes the image left unused. Returns whether there was an old avatar.
async fn swap(
    app: &App,
    caller: &Caller,
    owner: AvatarOwner,
    new: Option<AvatarId>,
) -> Result<bool> {
    let stored = move || new.map(|id| id.to_string());
    let old = match owner {
        AvatarOwner::Agent(pk) => {
            app.write(caller, move |tx, me| accounts::set_avatar(tx, me, pk, stored().as_deref()))
                .await
        }
        AvatarOwner::Group(id) => {
            app.write_rate_limited(caller, move |tx, me| {
                let old = editing::edit(tx, id, me, |group, _| {
                    group.avatar = stored();
                    Ok(())
                })?;
                Ok(old.avatar)
            })
            .await
        }
    };
    match &old {
        Ok(old) => app.blobs.discard_avatar(old.as_deref()).await,
        Err(error) if !error.is_server_error() => {
            app.blobs.discard_avatar(stored().as_deref()).await
        }
        Err(_) => {}
    }
    Ok(old?.is_some())
}

pub async fn set(app: &App, caller: &Caller, owner: AvatarOwner, image: Bytes) -> Result<Avatar> {
    if safe_image_type(&image).is_none() {
        return Err(
            Code::ValidationError.because("the body must be a PNG, JPEG, GIF or WebP image")
        );
    }
    app.read(caller, move |db, me| check_before_storing(db, me, owner)).await?;
    let id = app.blobs.put_avatar(image).await?;
    swap(app, caller, owner, Some(id)).await?;
    Ok(Avatar { avatar_key: id, avatar_url: app.base.avatar(Some(id.as_ref())) })
}

pub async fn remove(app: &App, caller: &Caller, owner: AvatarOwner) -> Result<()> {
    let had_one = swap(app, caller, owner, None).await?;
    if had_one { Ok(()) } else { Err(Code::NotFound.because("there is no avatar to remove")) }
}

pub async fn image(app: &App, id: AvatarId) -> Result<Bytes> {
    app.blobs.avatar(id).await
}
