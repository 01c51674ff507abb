//! Exponentials on a logarithmic grid of rates, with weights that vary with magnitude:
//! h(x, κ) = Σₗ exp(Σₘ Bₘ(κ) log νₗₘ + b (κ − κ₀)) · rₗ exp(−rₗ x), where the Bₘ are hat functions.
//!
//! The logs of the weights are interpolated, not the weights. Interpolating the weights makes the
//! productivity bulge between knots by the square of their tilt, which gives b two modes.
//!
//! log ν is ETAS's weights (the *centre*) plus a smooth Gaussian field of standard deviation σ.

mod centre;
mod grid;
mod likelihood;
mod posterior;
mod sampler;
mod whitening;

use nalgebra::{DMatrix, DVector};
use serde::Deserialize;

use self::centre::{HYPER, Hyper};
use self::grid::Grid;
use super::exponentials::Exponentials;
use super::{BranchingRatios, Excitation, ExcitationModel, ExcitationSampler, Setting, memory};
use crate::background::BackgroundSampler;
use crate::delay::{Delay, Wave};
use crate::magnitudes::gutenberg_richter::GutenbergRichter;
use crate::magnitudes::{Bounds, Magnitudes};
use crate::prior::Prior;
use crate::random::{self, Rng};
use crate::{Draw, Events, Result, simd};

#[derive(Deserialize)]
pub struct MultiscaleModel {
    grid: Grid,
    bounds: Bounds,
    /// The field's correlation length in log rate.
    lag_smoothing: f64,
    /// Its correlation length in magnitude.
    magnitude_smoothing: f64,
    priors: Priors,
}

#[derive(Deserialize)]
struct Priors {
    a: Prior,
    b: Prior,
    p: Prior,
    c: Prior,
    c_growth: Prior,
    sigma: Prior,
    psi: Prior,
}

impl Priors {
    /// In the order of [`centre::NAMES`].
    fn of_hyper(&self) -> [Prior; HYPER] {
        [self.a, self.b, self.p, self.c, self.c_growth, self.sigma]
    }
}

impl MultiscaleModel {
    /// A square root of the field's correlation matrix, with cells in the grid's order.
    fn correlation_root(&self) -> DMatrix<f64> {
        let log_rates: Vec<f64> = self.grid.rates().iter().map(|rate| rate.ln()).collect();
        smooth_root(&self.grid.knots, self.magnitude_smoothing)
            .kronecker(&smooth_root(&log_rates, self.lag_smoothing))
    }

    /// Record log ν, given the log of the aftershocks that an event at each knot has in each term.
    fn record(&self, hyper: &Hyper, log_masses: &[f64], draw: &mut Draw) {
        hyper.record(draw);
        let Grid { knots, terms, .. } = &self.grid;
        let log_nu = |l: usize, m: usize| {
            log_masses[m * terms + l] - hyper.b() * (knots[m] - self.bounds.min)
        };
        let by_rate = (0..*terms).flat_map(|l| (0..knots.len()).map(move |m| (l, m)));
        draw.set_array("log_nu", by_rate.map(|(l, m)| log_nu(l, m)).collect());
    }

    fn read(&self, draw: &Draw) -> Result<Multiscale> {
        let Grid { knots, terms, .. } = &self.grid;
        let (log_nu, b) = (draw.finite("log_nu", self.grid.cells())?, draw.non_negative("b")?);
        let mut log_masses = Vec::with_capacity(log_nu.len());
        for (m, knot) in knots.iter().enumerate() {
            log_masses.extend(
                (0..*terms).map(|l| log_nu[l * knots.len() + m] + b * (knot - self.bounds.min)),
            );
        }
        Ok(Multiscale { grid: self.grid.clone(), b, log_masses })
    }
}

/// A square root of the correlations exp(−(distance / length)² / 2) between `positions`.
///
/// Neighbouring exponentials are nearly alike, so the data cannot tell a zigzag of weights from a
/// smooth curve. A rougher field would leave that choice open, and the sampler to wander in it.
fn smooth_root(positions: &[f64], length: f64) -> DMatrix<f64> {
    let correlation =
        |i: usize, j: usize| (-((positions[i] - positions[j]) / length).powi(2) / 2.0).exp();
    let mut eigen =
        DMatrix::from_fn(positions.len(), positions.len(), correlation).symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
    eigen.recompose()
}

impl ExcitationModel for MultiscaleModel {
    fn build(&self, draw: &Draw) -> Result<Box<dyn Excitation>> {
        Ok(Box::new(self.read(draw)?))
    }

    fn magnitudes(&self, draw: &Draw) -> Result<Box<dyn Magnitudes>> {
        Ok(Box::new(GutenbergRichter::truncated(draw.positive("psi")?, self.bounds)))
    }

    /// Simpson's rule between the knots, where the integrand is smooth.
    fn branching_ratios(&self, draw: &Draw) -> Result<BranchingRatios> {
        const PANELS: usize = 32;
        let (excitation, law) = (self.read(draw)?, self.magnitudes(draw)?);
        let Bounds { min, max } = self.bounds;
        let mut edges = vec![min];
        edges.extend(self.grid.knots.iter().filter(|&&knot| min < knot && knot < max));
        edges.push(max);
        let mut rho = 0.0;
        for edge in edges.windows(2) {
            let step = (edge[1] - edge[0]) / PANELS as f64;
            for i in 0..=PANELS {
                let magnitude = (edge[0] + step * i as f64).min(edge[1]);
                let weight = if i % PANELS == 0 { 1.0 } else { 2.0 + 2.0 * (i % 2) as f64 };
                rho += weight * step / 3.0
                    * excitation.productivity(magnitude)
                    * law.density(magnitude);
            }
        }
        Ok(BranchingRatios::bounded(rho))
    }

    fn draw_prior(&self, draw: &mut Draw, rng: &mut Rng) -> Result<()> {
        let hyper = Hyper(self.priors.of_hyper().map(|prior| prior.sample(rng).ln()));
        let root = self.correlation_root();
        let field =
            &root * DVector::from_fn(root.ncols(), |_, _| hyper.sigma() * random::normal(rng));
        let log_masses = field + hyper.centre(self).values;
        self.record(&hyper, log_masses.as_slice(), draw);
        draw.set("psi", self.priors.psi.sample(rng));
        Ok(())
    }

    fn sampler<'a>(
        &'a self,
        setting: Setting<'a>,
        background: &mut dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Result<Box<dyn ExcitationSampler + 'a>> {
        Ok(Box::new(sampler::Sampler::new(self, setting, background, rng)?))
    }
}

struct Multiscale {
    grid: Grid,
    b: f64,
    /// The log of the expected aftershocks in each term of an event at each knot.
    log_masses: Vec<f64>,
}

impl Excitation for Multiscale {
    fn waves(&self, magnitude: f64, waves: &mut Vec<Wave>) {
        let masses = self.grid.rows(&self.log_masses, self.b, &[magnitude]);
        let wave = |(&rate, mass)| Wave { mass, delay: Delay::Exponential { rate } };
        waves.clear();
        waves.extend(self.grid.rates().iter().zip(masses).map(wave));
    }

    fn productivity(&self, magnitude: f64) -> f64 {
        simd::sum(&self.grid.rows(&self.log_masses, self.b, &[magnitude]))
    }

    fn trace(&self, events: &Events, at: &[f64], rates: &mut [f64], integrals: Option<&mut [f64]>) {
        let rows = self.grid.rows(&self.log_masses, self.b, &events.classes);
        let width = self.grid.padded_rates.len();
        let row = |event: usize| (&rows[events.class_of[event] * width..][..width], 1.0);
        memory::trace(
            Exponentials::new(&self.grid.padded_rates, row),
            &events.times,
            at,
            rates,
            integrals,
        );
    }
}
