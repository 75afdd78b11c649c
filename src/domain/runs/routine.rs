//! Routines, which start a run on a cron schedule.

use chrono::DateTime;
use chrono_tz::Tz;
use croner::{
    Cron,
    parser::{CronParser, FixedTimeRule, Year},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        primitives::{
            ids::{AgentPk, ConversationId, RoutineId, RunId},
            text,
            time::Timestamp,
        },
        runs::run,
    },
    error::{Error, Result},
};

#[derive(Clone, Debug)]
pub struct Routine {
    pub id: RoutineId,
    pub agent_pk: AgentPk,
    /// Whoever last wrote its text. The text is sent in their name.
    pub author_pk: AgentPk,
    /// `None` for the agent's direct conversation with its owner.
    pub conversation_id: Option<ConversationId>,
    pub cron: String,
    pub timezone: String,
    pub text: String,
    /// `None` while it is paused.
    pub next_at: Option<Timestamp>,
    pub last_at: Option<Timestamp>,
    pub last_run_id: Option<RunId>,
    pub last_error: Option<String>,
    pub created_at: Timestamp,
}

pub struct Schedule {
    cron: Cron,
    zone: Tz,
}

impl Schedule {
    pub fn parse(cron: &str, timezone: &str) -> Result<Self> {
        // As in Vixie cron, a list of times such as `30 2,14 * * *` fires once on the days when
        // the clocks change, and `0/15` is accepted.
        let parser = CronParser::builder()
            .year(Year::Disallowed)
            .fixed_time_rule(FixedTimeRule::NoWildcard)
            .sloppy_ranges(true)
            .build();
        let cron =
            parser.parse(cron).map_err(|_| Error::invalid("cron", problem_with(parser, cron)))?;
        let zone = timezone.parse().map_err(|_| {
            Error::invalid("timezone", "must be an IANA time zone, like `Europe/Berlin` or `UTC`")
        })?;
        Ok(Self { cron, zone })
    }

    pub fn next_after(&self, time: Timestamp) -> Result<Timestamp> {
        let start = DateTime::from_timestamp(time.0.div_euclid(1000), 0).unwrap_or_default();
        let next = self.cron.find_next_occurrence(&start.with_timezone(&self.zone), false);
        let next = next.map_err(|_| Error::invalid("cron", "matches no future time"))?;
        Ok(Timestamp(next.timestamp_millis()))
    }
}

/// Finds the field at fault by parsing each one alone.
fn problem_with(parser: CronParser, cron: &str) -> String {
    const FIELDS: [&str; 6] = [
        "second (0-59)",
        "minute (0-59)",
        "hour (0-23)",
        "day of the month (1-31)",
        "month (1-12)",
        "day of the week (0-7)",
    ];
    let parts: Vec<&str> = cron.split_whitespace().collect();
    let wrong_shape = "must have five fields, or six with seconds first, like `0 9 * * 1-5`";
    if !matches!(parts.len(), 5 | 6) {
        return wrong_shape.to_owned();
    }
    let is_invalid = |index: &usize| {
        let mut alone = vec!["*"; parts.len()];
        alone[*index] = parts[*index];
        parser.parse(&alone.join(" ")).is_err()
    };
    match (0..parts.len()).find(is_invalid) {
        Some(index) => {
            let field = FIELDS[index + FIELDS.len() - parts.len()];
            format!("has `{}`, which is not valid for the {field}", parts[index])
        }
        None => wrong_shape.to_owned(),
    }
}

impl Routine {
    /// Counts from `now`, so the times that were missed during downtime are skipped.
    pub fn next_after(&self, now: Timestamp) -> Result<Timestamp> {
        Schedule::parse(&self.cron, &self.timezone)?.next_after(now)
    }
}

/// Omitted fields keep their values.
#[derive(Default, Deserialize, ToSchema)]
pub struct RoutineChanges {
    pub cron: Option<String>,
    pub timezone: Option<String>,
    pub text: Option<String>,
    /// `null` selects the agent's direct conversation with its owner.
    #[serde(default, deserialize_with = "crate::domain::primitives::json::nullable")]
    pub conversation_id: Option<Option<String>>,
    pub paused: Option<bool>,
}

impl RoutineChanges {
    pub fn apply(&self, routine: &mut Routine, editor: AgentPk, now: Timestamp) -> Result<()> {
        if let Some(cron) = &self.cron {
            routine.cron = text::line("cron", cron, 200)?;
        }
        if let Some(timezone) = &self.timezone {
            routine.timezone = text::line("timezone", timezone, 100)?;
        }
        if let Some(new_text) = &self.text {
            (routine.text, routine.author_pk) = (run::check_instruction(new_text)?, editor);
        }
        if let Some(id) = &self.conversation_id {
            routine.conversation_id = id.as_deref().map(str::parse).transpose()?;
        }
        let next_at = routine.next_after(now)?;
        let is_paused = self.paused.unwrap_or(routine.next_at.is_none());
        // A time that is already due is kept, unless the schedule itself changes.
        let due_at = routine.next_at.filter(|_| self.cron.is_none() && self.timezone.is_none());
        routine.next_at = (!is_paused).then(|| due_at.unwrap_or(next_at));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn next_times(cron: &str, start: &str, count: usize) -> Vec<String> {
        let schedule = Schedule::parse(cron, "Europe/Berlin").unwrap();
        let first = Timestamp::parse("", start).unwrap();
        let times = std::iter::successors(Some(first), |time| schedule.next_after(*time).ok());
        times.skip(1).take(count).map(|time| time.to_string()[5..16].to_owned()).collect()
    }

    #[test]
    fn a_time_that_daylight_saving_skips_fires_once_after_the_gap() {
        for cron in ["30 2 * * *", "30 2,14 28 3 *"] {
            assert_eq!(next_times(cron, "2027-03-27T20:00:00Z", 1), ["03-28T01:00"]);
        }
        assert_eq!(next_times("30 2 * * *", "2027-03-28T01:00:00.200Z", 1), ["03-29T00:30"]);
    }

    #[test]
    fn a_time_that_daylight_saving_repeats_fires_once() {
        assert_eq!(
            next_times("30 2 * * *", "2027-10-30T20:00:00Z", 2),
            ["10-31T00:30", "11-01T01:30"]
        );
        // A server that starts during the repeated hour does not fire again either.
        assert_eq!(next_times("30 2 * * *", "2027-10-31T01:10:00Z", 1), ["11-01T01:30"]);
    }

    #[test]
    fn an_hourly_schedule_fires_in_every_real_hour() {
        assert_eq!(
            next_times("0 * * * *", "2027-10-30T23:30:00Z", 3),
            ["10-31T00:00", "10-31T01:00", "10-31T02:00"]
        );
    }
}
