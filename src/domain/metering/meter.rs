//! Billing plans, an account's usage, and its cost.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::{
    domain::primitives::{ids::AgentPk, time::Timestamp},
    error::{Code, Error, Result},
};

pub const CENTICREDITS_PER_SEND: i64 = 10;
/// 500 centicredits an hour.
const SOCKET_MS_PER_CENTICREDIT: i64 = 7200;
/// In centicredits: the cost of 100 sends.
pub const LOW_BALANCE: i64 = 1000;
/// Keeps every sum far from overflow, and exact in JavaScript.
pub const LARGEST_AMOUNT: i64 = 1_000_000_000_000;

string_enum! {
    pub enum Plan { Free, Pro, Scale, Prepaid }
}

string_enum! {
    pub enum Threshold { NearBundle, BundleUsed, Ceiling }
}

string_enum! {
    pub enum LedgerKind { TopUp, Sends, Sockets }
}

impl Plan {
    /// Returns the bundled sends per month, and the monthly ceiling.
    pub fn allowance(self) -> (i64, i64) {
        match self {
            Self::Free => (1000, 1000),
            Self::Pro => (25_000, 500_000),
            Self::Scale => (250_000, 5_000_000),
            Self::Prepaid => (0, 0),
        }
    }

    /// Returns the overage tiers: the sends that each covers, and its price in cents per thousand.
    fn steps(self) -> &'static [(i64, i64)] {
        match self {
            Self::Pro => &[(75_000, 100), (150_000, 75), (i64::MAX, 50)],
            Self::Scale => &[(750_000, 50), (1_500_000, 35), (i64::MAX, 25)],
            Self::Free | Self::Prepaid => &[],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Meter {
    pub account_pk: AgentPk,
    pub plan: Plan,
    pub bundled: i64,
    pub ceiling: i64,
    /// The year and month as `YYYYMM`, such as 202612.
    pub month: i64,
    pub sent: i64,
    /// A bit for each threshold that has been announced this month.
    pub warned: i64,
    pub balance: i64,
    /// Socket time that does not yet add up to a centicredit.
    pub socket_ms: i64,
}

#[derive(Clone, Debug, Serialize)]
pub struct CapState {
    pub account: String,
    pub threshold: Threshold,
    pub sent: i64,
    pub bundled: i64,
    pub ceiling: i64,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Statement {
    /// The UTC month, such as 2026-12.
    month: String,
    plan: Plan,
    sent: i64,
    bundled: i64,
    overage: i64,
    lines: Vec<StatementLine>,
    total_cents: i64,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct StatementLine {
    sends: i64,
    cents_per_thousand: i64,
    /// Rounded up.
    cents: i64,
}

/// Omitted fields are left unchanged. A new `plan` resets `bundled` and `ceiling` to its defaults.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct PlanChanges {
    plan: Option<Plan>,
    bundled: Option<i64>,
    ceiling: Option<i64>,
}

impl Meter {
    pub fn new(account_pk: AgentPk, now: Timestamp) -> Self {
        let (plan, (bundled, ceiling)) = (Plan::Free, Plan::Free.allowance());
        Self {
            account_pk,
            plan,
            bundled,
            ceiling,
            month: now.month(),
            sent: 0,
            warned: 0,
            balance: 0,
            socket_ms: 0,
        }
    }

    pub fn is_prepaid(&self) -> bool {
        self.plan == Plan::Prepaid
    }

    /// Starts a new month if one is due, and returns the meter's final state for the old month.
    pub fn roll_over(&mut self, now: Timestamp) -> Option<Self> {
        let ended = (self.month < now.month()).then_some(*self)?;
        (self.month, self.sent, self.warned) = (now.month(), 0, 0);
        Some(ended)
    }

    pub fn check_may_send(&self) -> Result<()> {
        if self.is_prepaid() && self.balance < CENTICREDITS_PER_SEND {
            let message = format!(
                "a send costs {CENTICREDITS_PER_SEND} centicredits and the account has {}; ask the admin for more",
                self.balance
            );
            return Err(Code::InsufficientCredits
                .because(message)
                .with_details(json!({ "balance_centicredits": self.balance })));
        }
        if !self.is_prepaid() && self.sent >= self.ceiling {
            let message = format!(
                "the account has used its {} sends for this month (UTC); the admin can raise its ceiling",
                self.ceiling
            );
            return Err(Code::CapExhausted
                .because(message)
                .with_details(json!({ "sent": self.sent, "ceiling": self.ceiling })));
        }
        Ok(())
    }

    pub fn count_send(&mut self) {
        self.sent += 1;
        self.balance -= if self.is_prepaid() { CENTICREDITS_PER_SEND } else { 0 };
    }

    /// Charges a prepaid account for socket time. Reading must always work, so the balance stops at
    /// zero and the socket stays open.
    pub fn count_socket_time(&mut self, millis: i64) {
        if self.is_prepaid() {
            let total = self.socket_ms + millis;
            self.balance = (self.balance - total / SOCKET_MS_PER_CENTICREDIT).max(0);
            self.socket_ms = total % SOCKET_MS_PER_CENTICREDIT;
        }
    }

    fn reached(&self) -> impl Iterator<Item = Threshold> + use<> {
        let has_bundle = self.bundled > 0;
        [
            (Threshold::NearBundle, has_bundle && self.sent * 5 >= self.bundled * 4),
            // If the bundle equals the ceiling, only the ceiling is announced.
            (
                Threshold::BundleUsed,
                has_bundle && self.bundled < self.ceiling && self.sent >= self.bundled,
            ),
            (Threshold::Ceiling, !self.is_prepaid() && self.sent >= self.ceiling),
        ]
        .into_iter()
        .filter_map(|(threshold, is_reached)| is_reached.then_some(threshold))
    }

    /// Returns the thresholds that are reached but not yet announced, and marks them as announced.
    pub fn take_warnings(&mut self) -> Vec<Threshold> {
        let new: Vec<_> =
            self.reached().filter(|threshold| self.warned & bit(*threshold) == 0).collect();
        self.warned |= new.iter().copied().map(bit).sum::<i64>();
        new
    }

    pub fn change(&mut self, changes: &PlanChanges) -> Result<()> {
        if let Some(plan) = changes.plan.filter(|plan| *plan != self.plan) {
            (self.plan, (self.bundled, self.ceiling)) = (plan, plan.allowance());
        }
        for (field, given) in [("bundled", changes.bundled), ("ceiling", changes.ceiling)] {
            if given.is_some() && self.is_prepaid() {
                return Err(Error::invalid(
                    field,
                    "does not apply to `prepaid`, which its balance limits",
                ));
            }
            if given.is_some_and(|amount| !(0..=LARGEST_AMOUNT).contains(&amount)) {
                return Err(Error::invalid(field, format!("must be from 0 to {LARGEST_AMOUNT}")));
            }
        }
        // If only one value is given, the other is adjusted to keep `bundled <= ceiling`.
        (self.bundled, self.ceiling) = match (changes.bundled, changes.ceiling) {
            (Some(bundled), Some(ceiling)) if bundled > ceiling => {
                return Err(Error::invalid("bundled", "cannot be above `ceiling`"));
            }
            (bundled, Some(ceiling)) => (bundled.unwrap_or(self.bundled.min(ceiling)), ceiling),
            (bundled, None) => {
                (bundled.unwrap_or(self.bundled), self.ceiling.max(bundled.unwrap_or(0)))
            }
        };
        // A threshold that is no longer reached can be announced again.
        self.warned &= self.reached().map(bit).sum::<i64>();
        Ok(())
    }

    pub fn statement(&self) -> Statement {
        let overage = if self.is_prepaid() { 0 } else { (self.sent - self.bundled).max(0) };
        let (mut left, mut lines) = (overage, Vec::new());
        for &(size, cents_per_thousand) in self.plan.steps() {
            let sends = left.min(size);
            left -= sends;
            lines.extend((sends > 0).then(|| StatementLine {
                sends,
                cents_per_thousand,
                cents: (sends * cents_per_thousand + 999) / 1000,
            }));
        }
        Statement {
            month: format!("{}-{:02}", self.month / 100, self.month % 100),
            plan: self.plan,
            sent: self.sent,
            bundled: self.bundled,
            overage,
            total_cents: lines.iter().map(|line| line.cents).sum(),
            lines,
        }
    }

    pub fn top_up(&mut self, centicredits: i64) -> Result<()> {
        if !(1..=LARGEST_AMOUNT - self.balance).contains(&centicredits) {
            return Err(Error::invalid(
                "centicredits",
                format!("must be above 0, and a balance can be {LARGEST_AMOUNT} at most"),
            ));
        }
        self.balance += centicredits;
        Ok(())
    }
}

fn bit(threshold: Threshold) -> i64 {
    1 << threshold as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(time: &str) -> Timestamp {
        Timestamp::parse("time", time).unwrap()
    }

    #[test]
    fn the_month_rolls_over_at_midnight_utc() {
        let mut meter = Meter { sent: 900, ..Meter::new(AgentPk(1), at("2026-12-05T00:00:00Z")) };
        assert_eq!(meter.take_warnings(), [Threshold::NearBundle]);
        assert!(meter.roll_over(at("2027-01-01T08:59:59.999+09:00")).is_none());
        assert_eq!(
            meter.roll_over(at("2026-12-31T16:00:00-08:00")).map(|ended| ended.sent),
            Some(900)
        );
        assert_eq!((meter.month, meter.sent, meter.warned), (202_701, 0, 0));
    }

    #[test]
    fn overage_steps_down_and_comes_to_whole_cents() {
        for (plan, sent, cents) in [
            (Plan::Pro, 25_000, 0),
            (Plan::Pro, 25_001, 1),
            (Plan::Pro, 100_000, 7500),
            (Plan::Pro, 500_000, 7500 + 11_250 + 12_500),
            (Plan::Scale, 5_000_000, 37_500 + 52_500 + 62_500),
        ] {
            let meter = Meter {
                plan,
                sent,
                bundled: plan.allowance().0,
                ..Meter::new(AgentPk(1), Timestamp(0))
            };
            assert_eq!(meter.statement().total_cents, cents, "{sent}");
        }
    }

    #[test]
    fn a_socket_hour_costs_500_however_it_is_split() {
        let mut meter =
            Meter { plan: Plan::Prepaid, balance: 600, ..Meter::new(AgentPk(1), Timestamp(0)) };
        (0..3600).for_each(|_| meter.count_socket_time(1000));
        assert_eq!(meter.balance, 100);
        meter.count_socket_time(3_600_000);
        assert_eq!(meter.balance, 0);
    }
}
