//! The rules of `domain/permissions/ownership.rs`, expressed in SQL.

use diesel::{dsl::sql, expression::SqlLiteral, prelude::*, sql_types::Bool};

use crate::{
    domain::{
        identity::agent::{ADMIN_HANDLE, Agent},
        primitives::ids::AgentPk,
    },
    error::Result,
    store::{Db, db::schema::agents},
};

/// [`Agent::owns`], as a condition on the table `agents`.
pub fn is_owned_by(owner: &Agent) -> SqlLiteral<Bool> {
    let mut condition = format!("agents.owner_pk = {}", owner.pk.0);
    // Omitted for other owners, so that their queries do not scan all ownerless identities.
    if owner.owns_ownerless_agents() {
        condition.push_str(" OR agents.owner_pk IS NULL AND agents.kind = 'agent'");
    }
    sql(&format!("({condition})"))
}

/// Returns the person responsible for `agent`: itself if human, else its owner, else the admin.
pub fn responsible_person(db: &mut Db, agent: &Agent) -> Result<AgentPk> {
    match agent.owning_person() {
        Some(person) => Ok(person),
        None => Ok(agents::table
            .filter(agents::handle.eq(ADMIN_HANDLE))
            .select(agents::pk)
            .get_result(db)?),
    }
}

/// Returns `reader` and the agents that it [owns](Agent::owns).
pub fn self_and_owned(db: &mut Db, reader: &Agent) -> Result<Vec<Agent>> {
    let query = agents::table.filter(agents::pk.eq(reader.pk).or(is_owned_by(reader)));
    Ok(query.select(Agent::as_select()).load(db)?)
}

/// [`responsible_person`], as an SQL expression on the `agents` table aliased as `alias`.
pub fn responsible_person_sql(alias: &str) -> String {
    format!(
        "CASE WHEN {alias}.kind = 'human' THEN {alias}.pk ELSE coalesce({alias}.owner_pk, (SELECT pk FROM agents WHERE handle = '{ADMIN_HANDLE}')) END"
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        domain::identity::agent::AgentKind,
        store::{
            Location,
            db::{backend::ConnectionRole, migrations},
            identity::agents::{get, insert},
        },
    };

    #[test]
    fn queries_agree_with_the_rules() {
        let db = &mut Location::Sqlite(":memory:".into()).connect(ConnectionRole::Write).unwrap();
        migrations::run(db).unwrap();
        let mut add = |handle: &str, kind, owner: Option<&Agent>| {
            let new = Agent {
                is_admin: handle == ADMIN_HANDLE,
                owner_pk: owner.map(|owner| owner.pk),
                ..Agent::new(handle.to_owned(), kind)
            };
            let pk = insert(db, &new).unwrap();
            get(db, pk).unwrap()
        };
        let (admin, ada) =
            (add("admin", AgentKind::Human, None), add("ada", AgentKind::Human, None));
        let everyone = [
            add("system", AgentKind::System, None),
            add("stray", AgentKind::Agent, None),
            add("bot@ada", AgentKind::Agent, Some(&ada)),
            add("bot@admin", AgentKind::Agent, Some(&admin)),
            admin,
            ada,
        ];

        let mut owned_pairs = 0;
        for one in &everyone {
            let owned: Vec<AgentPk> =
                agents::table.filter(is_owned_by(one)).select(agents::pk).load(db).unwrap();
            for other in &everyone {
                assert_eq!(
                    owned.contains(&other.pk),
                    one.owns(other),
                    "{} and {}",
                    one.handle,
                    other.handle
                );
            }
            owned_pairs += owned.len();

            let in_sql = sql::<diesel::sql_types::BigInt>(&responsible_person_sql("agents"));
            let responsible: AgentPk =
                agents::table.find(one.pk).select(in_sql).get_result(db).unwrap();
            assert_eq!(responsible, responsible_person(db, one).unwrap(), "{}", one.handle);
        }
        assert_eq!(owned_pairs, 3);
    }
}
