//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

use crate::domain::{
    identity::{
        address,
        agent::{Agent, AgentKind},
    },
    primitives::ids::AgentPk,
};

/// Returns a proptest configuration with a fixed seed, so that every run tests the same cases.
pub fn seeded() -> Config {
    Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn human(pk: i64, handle: &str) -> Agent {
    Agent { pk: AgentPk(pk), ..Agent::new(handle.to_owned(), AgentKind::Human) }
}

pub fn agent(pk: i64, slug: &str, owner: Option<&Agent>) -> Agent {
    let handle = address::new_handle(slug, owner).unwrap();
    let owner_pk = owner.map(|owner| owner.pk);
    Agent { pk: AgentPk(pk), owner_pk, ..Agent::new(handle, AgentKind::Agent) }
}
