//! Handles, and the addresses (handle, slug or display name) that resolve to them.

use crate::{
    domain::{identity::agent::Agent, primitives::text::excerpt},
    error::{Code, Error, Result},
};

/// Slugs that have a special meaning in an address or a route.
const RESERVED: [&str; 4] = ["me", "recover", "self", "system"];

pub fn is_slug_char(c: char) -> bool {
    matches!(c, 'a'..='z' | '0'..='9' | '-' | '_')
}

fn is_slug(text: &str) -> bool {
    (2..=32).contains(&text.len()) && text.chars().all(is_slug_char)
}

/// Validates and builds a new identity's handle. `requested` is a slug, or already `slug@owner`.
pub fn new_handle(requested: &str, owner: Option<&Agent>) -> Result<String> {
    let address = Address::new(requested);
    let suffix = owner.map(|owner| format!("@{}", owner.handle)).unwrap_or_default();
    let slug = address.0.strip_suffix(&suffix).unwrap_or(&address.0);
    if !is_slug(slug) {
        return Err(Code::InvalidHandle.because(format!(
            "`handle` must be 2 to 32 of a-z, 0-9, - and _, which {} is not",
            excerpt(requested)
        )));
    }
    if RESERVED.contains(&slug) {
        return Err(Code::InvalidHandle.because(format!("`handle` cannot be the word `{slug}`")));
    }
    Ok(format!("{slug}{suffix}"))
}

/// A name for an identity as a caller typed it, but trimmed, lowercased and without a leading `@`.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Address(String);

impl Address {
    pub fn new(text: &str) -> Self {
        let text = text.trim();
        Self(text.strip_prefix('@').unwrap_or(text).to_lowercase())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns the address as a handle with no owner part, if it is `slug` or `self@slug`.
    pub fn as_human_handle(&self) -> Option<&str> {
        Some(self.0.strip_prefix("self@").unwrap_or(&self.0)).filter(|slug| is_slug(slug))
    }

    /// Returns the handles that this address may mean for `caller`, in the order to try them.
    pub fn candidates(&self, caller: &Agent) -> Vec<String> {
        match self.0.split_once('@') {
            Some(("self", human)) if is_slug(human) => vec![human.to_owned()],
            Some((slug, owner)) if is_slug(slug) && is_slug(owner) => vec![self.0.clone()],
            None if is_slug(&self.0) => {
                let with_same_owner =
                    caller.owning_person_handle().map(|owner| format!("{}@{owner}", self.0));
                with_same_owner.into_iter().chain([self.0.clone()]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Returns the only agent in `known` that has this display name.
    pub fn pick_by_display_name(&self, known: Vec<Agent>) -> Result<Agent> {
        let has_name = |agent: &Agent| {
            agent.display_name.as_ref().is_some_and(|name| name.to_lowercase() == self.0)
        };
        let mut matches: Vec<Agent> = known.into_iter().filter(has_name).collect();
        if matches.len() > 1 {
            let handles: Vec<&str> = matches.iter().map(|agent| agent.handle.as_str()).collect();
            let message =
                format!("{} could be {}; use a handle", excerpt(&self.0), handles.join(" or "));
            let details = serde_json::json!({ "handles": handles });
            return Err(Code::AmbiguousRecipient.because(message).with_details(details));
        }
        matches.pop().ok_or_else(|| self.not_found())
    }

    pub fn not_found(&self) -> Error {
        Code::AgentNotFound.because(format!("there is no agent or person {}", excerpt(&self.0)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{agent, human, seeded};

    #[test]
    fn a_bare_slug_is_tried_under_the_callers_owner_first() {
        let govind = human(1, "govind");
        let flint = agent(2, "flint", Some(&govind));
        for caller in [&govind, &flint] {
            assert_eq!(Address::new("@Argus").candidates(caller), ["argus@govind", "argus"]);
        }
        assert_eq!(Address::new("argus").candidates(&agent(3, "stray", None)), ["argus"]);
        assert_eq!(Address::new("self@govind").candidates(&flint), ["govind"]);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn an_accepted_handle_is_reached_by_what_was_typed(typed in "@?[a-cA-C0_ @é-]{0,6}") {
            let owner = human(1, "govind");
            match new_handle(&typed, Some(&owner)) {
                Ok(handle) => prop_assert_eq!(&Address::new(&typed).candidates(&owner)[0], &handle),
                Err(error) => prop_assert_eq!(error.code, Code::InvalidHandle),
            }
        }
    }
}
