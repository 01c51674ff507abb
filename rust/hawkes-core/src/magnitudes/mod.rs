//! Laws of magnitudes. A magnitude is independent of the event's time and of the past.

pub mod beta;
pub mod gutenberg_richter;

use serde::Deserialize;

use crate::random::Rng;

pub trait Magnitudes: Send + Sync {
    fn density(&self, magnitude: f64) -> f64;
    fn sample(&self, rng: &mut Rng) -> f64;
}

/// The paper's (κ₀, κ_max).
#[derive(Debug, Clone, Copy, Deserialize)]
pub struct Bounds {
    pub min: f64,
    pub max: f64,
}

impl Bounds {
    pub fn width(&self) -> f64 {
        self.max - self.min
    }

    /// The paper's u: the magnitude rescaled to [0, 1], and held there outside the bounds.
    pub fn rescale(&self, magnitude: f64) -> f64 {
        ((magnitude - self.min) / self.width()).clamp(0.0, 1.0)
    }
}
