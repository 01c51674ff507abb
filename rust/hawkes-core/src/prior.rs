//! Priors for positive parameters.

use serde::Deserialize;

use crate::random::{self, Rng};

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(tag = "family")]
pub enum Prior {
    Exponential { rate: f64 },
    Gamma { shape: f64, rate: f64 },
    Lomax { shape: f64, scale: f64 },
    LogNormal { median: f64, sigma: f64 },
}

impl Prior {
    /// The log density **of `log_x`**, up to a constant.
    ///
    /// Every sampler moves positive parameters on the log scale, so the Jacobian is included here,
    /// once.
    pub fn on_log_scale(&self, log_x: f64) -> f64 {
        let x = log_x.exp();
        let log_density = match *self {
            Self::Exponential { rate } => -rate * x,
            Self::Gamma { shape, rate } => (shape - 1.0) * log_x - rate * x,
            Self::Lomax { shape, scale } => -(shape + 1.0) * (x / scale).ln_1p(),
            Self::LogNormal { median, sigma } => {
                -0.5 * ((log_x - median.ln()) / sigma).powi(2) - log_x
            }
        };
        log_density + log_x
    }

    /// The derivative of [`on_log_scale`](Self::on_log_scale).
    pub fn slope(&self, log_x: f64) -> f64 {
        let x = log_x.exp();
        match *self {
            Self::Exponential { rate } => 1.0 - rate * x,
            Self::Gamma { shape, rate } => shape - rate * x,
            Self::Lomax { shape, scale } => 1.0 - (shape + 1.0) * x / (scale + x),
            Self::LogNormal { median, sigma } => (median.ln() - log_x) / (sigma * sigma),
        }
    }

    pub fn sample(&self, rng: &mut Rng) -> f64 {
        let value = match *self {
            Self::Exponential { rate } => random::exponential(rng) / rate,
            Self::Gamma { shape, rate } => random::gamma(shape, rng) / rate,
            Self::Lomax { shape, scale } => scale * (random::exponential(rng) / shape).exp_m1(),
            Self::LogNormal { median, sigma } => median * (sigma * random::normal(rng)).exp(),
        };
        value.clamp(f64::MIN_POSITIVE, f64::MAX)
    }

    /// A random value near the mode of `log x`, for a chain to start from.
    pub fn start(&self, rng: &mut Rng) -> f64 {
        let mode = match *self {
            Self::Exponential { rate } => 1.0 / rate,
            Self::Gamma { shape, rate } => shape / rate,
            Self::Lomax { shape, scale } => scale / shape,
            Self::LogNormal { median, .. } => median,
        };
        random::jitter(mode, rng)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, assert_mean, rng};

    const PRIORS: [Prior; 4] = [
        Prior::Exponential { rate: 3.0 },
        Prior::Gamma { shape: 5.0, rate: 0.25 },
        Prior::Lomax { shape: 2.0, scale: 9.0 },
        Prior::LogNormal { median: 0.1, sigma: 2.0 },
    ];

    #[test]
    fn slope_is_the_derivative() {
        for prior in PRIORS {
            let difference = (prior.on_log_scale(0.7001) - prior.on_log_scale(0.6999)) / 2e-4;
            assert_close(prior.slope(0.7), difference, 1e-6);
        }
    }

    /// The score of a density has mean zero under it. Without the Jacobian the mean is -1.
    #[test]
    fn draws_follow_the_density() {
        let rng = &mut rng();
        for prior in PRIORS {
            assert_mean((0..20_000).map(|_| prior.slope(prior.sample(rng).ln())), 0.0);
        }
    }
}
