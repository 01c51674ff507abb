//! The Gutenberg–Richter law: exponential magnitudes, with or without an upper bound.

use super::{Bounds, Magnitudes};
use crate::Events;
use crate::random::{self, Rng};

#[derive(Debug, Clone, Copy)]
pub struct GutenbergRichter {
    /// The exponential rate per unit of magnitude: the b-value times ln 10.
    psi: f64,
    bounds: Bounds,
    /// The share of the untruncated law that lies within the bounds.
    kept: f64,
}

impl GutenbergRichter {
    pub fn truncated(psi: f64, bounds: Bounds) -> Self {
        Self { psi, bounds, kept: -(-psi * bounds.width()).exp_m1() }
    }

    pub fn unbounded(psi: f64, min: f64) -> Self {
        Self::truncated(psi, Bounds { min, max: f64::INFINITY })
    }

    /// The mean of exp(b (κ − κ₀)). Without an upper bound it is infinite from b = ψ on.
    pub fn mean_growth(&self, b: f64) -> f64 {
        let (decay, width) = (self.psi - b, self.bounds.width());
        let integral = if decay == 0.0 { width } else { -(-decay * width).exp_m1() / decay };
        self.psi * integral / self.kept
    }

    pub fn log_likelihood(&self, excess: Excess) -> f64 {
        excess.count * (self.psi / self.kept).ln() - self.psi * excess.total
    }
}

impl Magnitudes for GutenbergRichter {
    fn density(&self, magnitude: f64) -> f64 {
        if !(self.bounds.min..=self.bounds.max).contains(&magnitude) {
            return 0.0;
        }
        self.log_likelihood(Excess { count: 1.0, total: magnitude - self.bounds.min }).exp()
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        // The law has no memory, so wrapping it around the upper bound truncates it.
        let excess = random::exponential(rng) / self.psi;
        let width = self.bounds.width();
        self.bounds.min + if excess < width { excess } else { excess % width }
    }
}

/// All that the fitted magnitudes say about ψ: their number, and their total excess over κ₀.
#[derive(Debug, Clone, Copy)]
pub struct Excess {
    count: f64,
    total: f64,
}

impl Excess {
    pub fn of(events: &Events, min: f64) -> Self {
        let magnitudes = events.fitted_magnitudes();
        Self { count: magnitudes.len() as f64, total: magnitudes.iter().map(|m| m - min).sum() }
    }

    /// A value of ψ for a chain to start from.
    pub fn estimate(&self) -> f64 {
        (self.count + 1.0) / (self.total + 0.5)
    }

    /// A good slice width for log ψ.
    pub fn width(&self) -> f64 {
        3.0 / (self.count + 1.0).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, rng};

    #[test]
    fn draws_match_the_mean_growth_and_the_density() {
        let rng = &mut rng();
        let law = GutenbergRichter::truncated(0.6, Bounds { min: 4.0, max: 7.0 });
        for b in [0.2, 0.6, 1.0] {
            assert_mean(
                (0..40_000).map(|_| (b * (law.sample(rng) - 4.0)).exp()),
                law.mean_growth(b),
            );
        }
        assert_mean((0..40_000).map(|_| 1.0 / law.density(law.sample(rng))), 3.0);
        assert_eq!(GutenbergRichter::unbounded(2.0, 4.0).mean_growth(2.5), f64::INFINITY);
    }
}
