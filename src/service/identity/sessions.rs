//! Proving who one is: by key, or by a token that stands in for one.

use std::sync::Arc;

use crate::{
    domain::{
        identity::{
            agent::invalid_key,
            key::{Caller, Credential},
            token::TokenPurpose,
        },
        primitives::secret::Digest,
    },
    error::Result,
    ops::identity::authentication,
    service::app::App,
    store::{
        Db, Tx,
        identity::{agent_cache::Freshness, agents, keys, tokens},
    },
};

pub async fn by_key(app: &App, key: &str) -> Result<Caller> {
    find_by_key(app, key, Freshness::Current).await
}

/// May be slightly out of date with several nodes, which is safe because a send's commit checks
/// the key again.
pub async fn by_key_for_send(app: &App, key: &str) -> Result<Caller> {
    find_by_key(app, key, Freshness::Recent).await
}

/// A suspended agent passes, so that it can learn that it is suspended.
async fn find_by_key(app: &App, key: &str, freshness: Freshness) -> Result<Caller> {
    let found = app.agents.by_key(Digest::of(key), freshness).await?;
    let (agent, credential) = found.ok_or_else(invalid_key)?;
    app.key_use.record(credential.key_hash);
    Ok(Caller::new(agent, credential))
}

pub async fn by_session(app: &App, secret: &str) -> Result<Caller> {
    let (session, purpose) = (Digest::of(secret), TokenPurpose::BrowserSession);
    let find = move |db: &mut Db| {
        let token = tokens::get(db, session, purpose)?
            .ok_or_else(|| authentication::expired_token(purpose))?;
        let key = keys::by_hash(db, token.key_hash)?
            .ok_or_else(|| authentication::expired_token(purpose))?;
        let credential = Credential { session: Some(session), ..key.credential() };
        let agent = agents::get(db, token.agent_pk)?;
        credential.check_against(&agent).map_err(|_| authentication::expired_token(purpose))?;
        Ok(Caller::new(Arc::new(agent), credential))
    };
    let caller = app.store.read(find).await?;
    app.key_use.record(caller.credential.key_hash);
    Ok(caller)
}

/// Uses up a ticket or a sign-in link.
pub async fn redeem(app: &App, purpose: TokenPurpose, secret: &str) -> Result<Caller> {
    let hash = Digest::of(secret);
    // Anyone can call this, so a made-up secret must not cost a write.
    app.store
        .read(move |db| tokens::get(db, hash, purpose))
        .await?
        .ok_or_else(|| authentication::expired_token(purpose))?;
    let take = move |tx: &mut Tx<'_>| authentication::redeem(tx, purpose, hash);
    app.writer.run(take).await
}

pub async fn issue(app: &App, caller: &Caller, purpose: TokenPurpose) -> Result<String> {
    let credential = caller.credential;
    app.write(caller, move |tx, me| authentication::create_token(tx, me.pk, credential, purpose))
        .await
}

/// The token is in the fragment, which a browser sends to no server and no log.
pub fn sign_in_url(app: &App, token: &str) -> String {
    app.base.join(&format!("/#/sign-in/{token}"))
}

/// Also ends the sessions that were started by links from this one, and from those.
pub async fn sign_out(app: &App, caller: &Caller) -> Result<()> {
    let (agent, Some(session)) = (caller.agent.pk, caller.credential.session) else {
        return Ok(());
    };
    let end = move |tx: &mut Tx<'_>| authentication::end_session(tx, agent, session);
    app.writer.run(end).await
}
