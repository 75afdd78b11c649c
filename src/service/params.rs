//! Query parameters that many calls share.

use serde::{Deserialize, Deserializer};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        messages::expansion::Expansion,
        primitives::{list::Page, text::excerpt},
    },
    error::{Error, Result},
    service::app::App,
};

const MAX_OFFSET: i64 = 10_000;

/// A boolean query parameter: `true`, `false`, `1` or `0`, in any letter case.
#[derive(Clone, Copy, Default, ToSchema)]
pub struct Flag(pub bool);

impl<'de> Deserialize<'de> for Flag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)?.to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(Self(true)),
            "false" | "0" => Ok(Self(false)),
            _ => Err(serde::de::Error::custom("expected `true` or `false`")),
        }
    }
}

/// Returns `given` or `default`, capped at `max`. A limit below 1 is an error.
pub fn limit(given: Option<i64>, default: i64, max: i64) -> Result<i64> {
    match given.unwrap_or(default) {
        ..1 => Err(Error::invalid("limit", "must be at least 1")),
        limit => Ok(limit.min(max)),
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    limit: Option<i64>,
    /// At most 10,000.
    offset: Option<i64>,
}

impl Paging {
    pub fn page(&self, default: i64, max: i64) -> Result<Page> {
        let offset = self.offset.unwrap_or(0);
        if !(0..=MAX_OFFSET).contains(&offset) {
            return Err(Error::invalid("offset", format!("must be from 0 to {MAX_OFFSET}")));
        }
        Ok(Page { limit: limit(self.limit, default, max)?, offset })
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Include {
    /// A comma-separated list of any of `sender`, `reply_to` and `html`.
    include: Option<String>,
}

impl Include {
    pub fn expansion(&self, app: &App) -> Result<Expansion> {
        let mut expansion = Expansion::default();
        for part in self.include.iter().flat_map(|parts| parts.split(',')) {
            match part.trim() {
                "sender" => expansion.sender = Some(app.base.clone()),
                "reply_to" => expansion.reply_to = true,
                "html" => expansion.html = true,
                "" => {}
                other => {
                    let problem = format!(
                        "can have `sender`, `reply_to` and `html`, but not {}",
                        excerpt(other)
                    );
                    return Err(Error::invalid("include", problem));
                }
            }
        }
        Ok(expansion)
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OnBehalf {
    /// The address of an agent that you own, to access its data instead of your own.
    pub agent: Option<String>,
}
