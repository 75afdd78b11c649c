//! Expiring tokens that are used in place of a key, such as browser sessions and tickets.

use diesel::prelude::*;

use crate::{
    domain::{
        identity::token::TokenPurpose,
        primitives::{ids::AgentPk, secret::Digest, time::Timestamp},
    },
    error::Result,
    store::{Db, db::schema::tokens},
};

#[derive(Clone, Copy, Queryable, Selectable, Insertable)]
#[diesel(table_name = tokens, treat_none_as_default_value = false)]
pub struct Token {
    pub hash: Digest,
    pub purpose: TokenPurpose,
    pub agent_pk: AgentPk,
    pub key_hash: Digest,
    /// The browser session that created the token. The token ends when that session does.
    pub session: Option<Digest>,
    pub expires_at: Timestamp,
}

pub fn insert(db: &mut Db, token: &Token) -> Result<()> {
    diesel::insert_into(tokens::table).values(token).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, hash: Digest, purpose: TokenPurpose) -> Result<Option<Token>> {
    Ok(tokens::table
        .find(hash)
        .filter(tokens::purpose.eq(purpose).and(tokens::expires_at.gt(Timestamp::now())))
        .select(Token::as_select())
        .get_result(db)
        .optional()?)
}

/// Deletes the token, and returns it if unexpired. Only one of two concurrent callers gets it.
pub fn take(db: &mut Db, hash: Digest, purpose: TokenPurpose) -> Result<Option<Token>> {
    let row = tokens::table.find(hash).filter(tokens::purpose.eq(purpose));
    let taken: Option<Token> =
        diesel::delete(row).returning(tokens::all_columns).get_result(db).optional()?;
    Ok(taken.filter(|token| token.expires_at > Timestamp::now()))
}

/// Locks a session, so that it cannot be signed out before the commit, and returns its expiry.
pub fn lock_session(db: &mut Db, session: Digest) -> Result<Option<Timestamp>> {
    Ok(diesel::update(tokens::table.find(session))
        .set(tokens::expires_at.eq(tokens::expires_at))
        .returning(tokens::expires_at)
        .get_result(db)
        .optional()?)
}

/// Returns the agent's browser sessions that were started by a link from another session.
pub fn linked_sessions(db: &mut Db, agent: AgentPk) -> Result<Vec<Token>> {
    Ok(tokens::table
        .filter(tokens::agent_pk.eq(agent).and(tokens::purpose.eq(TokenPurpose::BrowserSession)))
        .filter(tokens::session.is_not_null())
        .select(Token::as_select())
        .load(db)?)
}

pub fn sweep(db: &mut Db, now: Timestamp) -> Result<()> {
    diesel::delete(tokens::table.filter(tokens::expires_at.le(now))).execute(db)?;
    Ok(())
}
