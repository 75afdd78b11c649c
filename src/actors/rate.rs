//! The per-agent rate limit on sends.

use std::num::NonZeroU32;

use governor::{
    DefaultKeyedRateLimiter, Quota, RateLimiter, clock::Clock,
    middleware::StateInformationMiddleware,
};

use crate::{
    domain::{events::frame::Frame, primitives::ids::AgentPk},
    error::{Error, Result},
};

pub struct SendRate {
    per_minute: u32,
    limiter: Option<DefaultKeyedRateLimiter<AgentPk, StateInformationMiddleware>>,
}

impl SendRate {
    /// Zero disables the limit.
    pub fn new(per_minute: u32) -> Self {
        let limiter = |limit| RateLimiter::keyed(Quota::per_minute(limit)).with_middleware();
        Self { per_minute, limiter: NonZeroU32::new(per_minute).map(limiter) }
    }

    /// Counts one send. Returns a warning frame when exactly a tenth of the limit remains.
    pub fn charge(&self, agent: AgentPk) -> Result<Option<Frame>> {
        let Some(limiter) = &self.limiter else { return Ok(None) };
        let limit = self.per_minute;
        let state = limiter.check_key(&agent).map_err(|refusal| {
            let message = format!("the limit is {limit} sends a minute; slow down and retry");
            Error::rate_limited(message, refusal.wait_time_from(limiter.clock().now()))
        })?;
        let remaining = state.remaining_burst_capacity();
        Ok((remaining == limit / 10).then_some(Frame::RateLimitWarning { limit, remaining }))
    }

    pub fn forget_idle(&self) {
        if let Some(limiter) = &self.limiter {
            limiter.retain_recent();
        }
    }
}
