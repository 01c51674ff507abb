//! One-dimensional random-walk Metropolis with a self-tuning step.

use super::Phase;
use crate::random::{self, Rng};

const TARGET_ACCEPTANCE: f64 = 0.4;

#[derive(Debug, Clone)]
pub struct RandomWalk {
    step: f64,
    tuned: f64,
}

impl RandomWalk {
    pub fn new(step: f64) -> Self {
        Self { step, tuned: 0.0 }
    }

    /// A symmetric increment. Two humps, at ± the step, waste fewer proposals on tiny moves than a
    /// normal does (Yang and Rodríguez's Bactrian kernel).
    pub fn propose(&self, rng: &mut Rng) -> f64 {
        let side = if random::uniform(rng) < 0.5 { -1.0 } else { 1.0 };
        self.step * (0.9 * side + 0.436 * random::normal(rng))
    }

    pub fn accept(&mut self, log_ratio: f64, phase: Phase, rng: &mut Rng) -> bool {
        let accepted = random::accept(log_ratio, rng);
        if phase.is_warmup() {
            self.tuned += 1.0;
            let change = (f64::from(accepted) - TARGET_ACCEPTANCE) / self.tuned.sqrt();
            self.step = (self.step * change.exp()).min(3.0);
        }
        accepted
    }
}
