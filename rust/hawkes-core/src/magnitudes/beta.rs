//! Magnitudes that follow a beta law between two bounds.

use libm::lgamma;
use serde::Deserialize;

use super::{Bounds, Magnitudes};
use crate::error::require;
use crate::mcmc::slice;
use crate::prior::Prior;
use crate::random::{self, Rng};
use crate::{Draw, Events, Result};

#[derive(Debug, Clone, Copy)]
pub struct Beta {
    a: f64,
    b: f64,
    bounds: Bounds,
}

#[derive(Debug, Clone, Copy, Deserialize)]
pub struct BetaPriors {
    a_beta: Prior,
    b_beta: Prior,
}

impl BetaPriors {
    pub fn draw(&self, draw: &mut Draw, rng: &mut Rng) {
        draw.set("a_beta", self.a_beta.sample(rng));
        draw.set("b_beta", self.b_beta.sample(rng));
    }
}

impl Beta {
    pub fn from_draw(draw: &Draw, bounds: Bounds) -> Result<Self> {
        Ok(Self { a: draw.positive("a_beta")?, b: draw.positive("b_beta")?, bounds })
    }

    /// The mean of u^power, for the rescaled magnitude u.
    pub fn moment(&self, power: f64) -> f64 {
        // The two log-gamma values cancel for huge powers, where their asymptote takes over.
        let shifted = self.a + power;
        let ratio = if shifted < 1e9 {
            lgamma(shifted) - lgamma(shifted + self.b)
        } else {
            -self.b * shifted.ln()
        };
        (ratio + lgamma(self.a + self.b) - lgamma(self.a)).exp()
    }
}

fn log_beta(a: f64, b: f64) -> f64 {
    lgamma(a) + lgamma(b) - lgamma(a + b)
}

impl Magnitudes for Beta {
    fn density(&self, magnitude: f64) -> f64 {
        if !(self.bounds.min..=self.bounds.max).contains(&magnitude) {
            return 0.0;
        }
        let u = self.bounds.rescale(magnitude);
        let log_power =
            |base: f64, shape: f64| if shape == 1.0 { 0.0 } else { (shape - 1.0) * base.ln() };
        (log_power(u, self.a) + log_power(1.0 - u, self.b) - log_beta(self.a, self.b)).exp()
            / self.bounds.width()
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        let magnitude = self.bounds.min + self.bounds.width() * random::beta(self.a, self.b, rng);
        magnitude.clamp(self.bounds.min.next_up(), self.bounds.max.next_down())
    }
}

pub struct BetaSampler {
    priors: BetaPriors,
    count: f64,
    /// Σ log u and Σ log(1 − u).
    log_sums: [f64; 2],
    log_shapes: [f64; 2],
}

impl BetaSampler {
    pub fn new(priors: BetaPriors, bounds: Bounds, events: &Events, rng: &mut Rng) -> Result<Self> {
        let magnitudes = events.fitted_magnitudes();
        let rescaled = || magnitudes.iter().map(|&m| bounds.rescale(m));
        let log_sums: [f64; 2] =
            [rescaled().map(f64::ln).sum(), rescaled().map(|u| (-u).ln_1p()).sum()];
        require(log_sums.iter().all(|sum| sum.is_finite()), || {
            format!("magnitudes must lie strictly between {} and {}", bounds.min, bounds.max)
        })?;
        let log_shapes = [priors.a_beta.start(rng).ln(), priors.b_beta.start(rng).ln()];
        Ok(Self { priors, count: magnitudes.len() as f64, log_sums, log_shapes })
    }

    /// The shapes are strongly correlated, so they move together and then against each other.
    pub fn update(&mut self, rng: &mut Rng) {
        for sign in [1.0, -1.0] {
            let [log_a, log_b] = self.log_shapes;
            let moved = |shift: f64| [log_a + shift, log_b + sign * shift];
            let width = 3.0 / (self.count + 1.0).sqrt();
            self.log_shapes =
                moved(slice(0.0, width, rng, |shift| self.log_posterior(moved(shift))));
        }
    }

    fn log_posterior(&self, [log_a, log_b]: [f64; 2]) -> f64 {
        let (a, b) = (log_a.exp(), log_b.exp());
        a * self.log_sums[0] + b * self.log_sums[1] - self.count * log_beta(a, b)
            + self.priors.a_beta.on_log_scale(log_a)
            + self.priors.b_beta.on_log_scale(log_b)
    }

    pub fn record(&self, draw: &mut Draw) {
        draw.set("a_beta", self.log_shapes[0].exp());
        draw.set("b_beta", self.log_shapes[1].exp());
    }
}
