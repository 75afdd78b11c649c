//! The API keys that work. A key that has ended has no row.

use diesel::prelude::*;

use crate::{
    domain::{
        events::event::Event,
        identity::{
            agent::{Agent, invalid_key},
            key::{ApiKey, Credential},
        },
        primitives::{
            ids::{AgentPk, KeyId},
            list::distinct,
            secret::Digest,
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db, Tx,
        db::{records::Record, schema::api_keys},
        system::nodes,
        webhooks::webhooks,
    },
};

pub fn insert(db: &mut Db, key: &ApiKey) -> Result<()> {
    diesel::insert_into(api_keys::table).values(key.row()).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, id: KeyId) -> Result<Option<ApiKey>> {
    Ok(api_keys::table.find(id).get_result(db).optional()?)
}

pub fn by_hash(db: &mut Db, hash: Digest) -> Result<Option<ApiKey>> {
    Ok(api_keys::table.filter(api_keys::hash.eq(hash)).get_result(db).optional()?)
}

pub fn by_hashes(db: &mut Db, hashes: impl IntoIterator<Item = Digest>) -> Result<Vec<ApiKey>> {
    let hashes = distinct(hashes);
    Ok(load_where_in!(db, api_keys::table.select(ApiKey::as_select()), api_keys::hash, &hashes)?)
}

/// Whether the key in `credential` still works.
pub fn check(db: &mut Db, agent: &Agent, credential: &Credential) -> Result<()> {
    credential.check_against(agent)?;
    if let Some(key) = credential.added_key {
        get(db, key.id)?.ok_or_else(invalid_key)?;
    }
    Ok(())
}

/// Oldest first.
pub fn of_agent(db: &mut Db, agent: AgentPk) -> Result<Vec<ApiKey>> {
    let own = api_keys::table.filter(api_keys::agent_pk.eq(agent));
    Ok(own.order((api_keys::created_at, api_keys::id)).load(db)?)
}

pub fn expired(db: &mut Db, now: Timestamp, limit: i64) -> Result<Vec<ApiKey>> {
    Ok(api_keys::table.filter(api_keys::expires_at.le(now)).limit(limit).load(db)?)
}

/// Also closes the key's sockets on every node, and switches off the webhooks that it made.
pub fn delete(tx: &mut Tx<'_>, key: &ApiKey) -> Result<()> {
    diesel::delete(api_keys::table.find(key.id)).execute(tx.db)?;
    webhooks::switch_off_sponsored(tx.db, key)?;
    tx.emit(Event::AccessEnded { agent: key.agent_pk, secret: key.hash });
    nodes::revoke(tx, key.agent_pk, Some(key.hash))
}

pub fn delete_all_of(tx: &mut Tx<'_>, agent: AgentPk) -> Result<()> {
    of_agent(tx.db, agent)?.iter().try_for_each(|key| delete(tx, key))
}

pub fn record_use(db: &mut Db, hash: Digest, time: Timestamp) -> Result<()> {
    let is_later = api_keys::last_used_at.is_null().or(api_keys::last_used_at.lt(time));
    diesel::update(api_keys::table.filter(api_keys::hash.eq(hash)).filter(is_later))
        .set(api_keys::last_used_at.eq(time))
        .execute(db)?;
    Ok(())
}
