//! ETAS's productivity α(κ) = a · exp(b (κ − κ₀)) with Gutenberg–Richter magnitudes, which the
//! semiparametric model shares.

use serde::Deserialize;

use super::BranchingRatios;
use crate::magnitudes::gutenberg_richter::GutenbergRichter;
use crate::magnitudes::{Bounds, Magnitudes};
use crate::prior::Prior;
use crate::random::Rng;
use crate::{Draw, Error, Events, Result, simd};

#[derive(Debug, Clone, Copy)]
pub struct Productivity {
    /// The expected direct aftershocks of an event of magnitude κ₀.
    pub a: f64,
    /// The growth of their logarithm per unit of magnitude.
    pub b: f64,
    /// The Gutenberg–Richter rate per unit of magnitude.
    pub psi: f64,
    /// Magnitudes have no upper bound; `bounds.max` serves the truncated branching ratio alone.
    pub bounds: Bounds,
}

#[derive(Debug, Clone, Copy, Deserialize)]
pub struct ProductivityPriors {
    pub a: Prior,
    pub b: Prior,
    pub psi: Prior,
}

impl Productivity {
    pub fn from_draw(draw: &Draw, bounds: Bounds) -> Result<Self> {
        let (a, b) = (draw.non_negative("a")?, draw.non_negative("b")?);
        Ok(Self { a, b, psi: draw.positive("psi")?, bounds })
    }

    pub fn record(&self, draw: &mut Draw) {
        draw.set("a", self.a);
        draw.set("b", self.b);
        draw.set("psi", self.psi);
    }

    #[inline]
    pub fn at(&self, magnitude: f64) -> f64 {
        self.a * (self.b * (magnitude - self.bounds.min)).exp()
    }

    /// α(κ)/a for every event.
    pub fn growths(&self, events: &Events) -> Vec<f64> {
        let mut growths = vec![0.0; events.magnitudes.len()];
        simd::exp_scaled(&events.magnitudes, self.b, -self.b * self.bounds.min, &mut growths);
        growths
    }

    pub fn law(&self) -> GutenbergRichter {
        GutenbergRichter::unbounded(self.psi, self.bounds.min)
    }

    pub fn magnitudes(&self) -> Box<dyn Magnitudes> {
        Box::new(self.law())
    }

    pub fn rho(&self) -> f64 {
        self.a * self.law().mean_growth(self.b)
    }

    pub fn branching_ratios(&self) -> BranchingRatios {
        let truncated = GutenbergRichter::truncated(self.psi, self.bounds).mean_growth(self.b);
        BranchingRatios { whole: self.rho(), truncated: self.a * truncated }
    }
}

impl ProductivityPriors {
    /// The log density of (log a, log b, log ψ), truncated to ρ < 1 if `stationary`.
    pub fn on_log_scale(&self, productivity: &Productivity, stationary: bool) -> f64 {
        if stationary && productivity.rho() >= 1.0 {
            return f64::NEG_INFINITY;
        }
        self.a.on_log_scale(productivity.a.ln())
            + self.b.on_log_scale(productivity.b.ln())
            + self.psi.on_log_scale(productivity.psi.ln())
    }

    pub fn sample(&self, bounds: Bounds, stationary: bool, rng: &mut Rng) -> Result<Productivity> {
        let (a, b, psi) = (self.a, self.b, self.psi);
        (0..100_000)
            .map(|_| Productivity {
                a: a.sample(rng),
                b: b.sample(rng),
                psi: psi.sample(rng),
                bounds,
            })
            .find(|productivity| !stationary || productivity.rho() < 1.0)
            .ok_or_else(|| {
                let advice = "lower those of a and b, or set stationary=false";
                Error::Invalid(format!("the priors leave next to no chance of rho < 1: {advice}"))
            })
    }
}
