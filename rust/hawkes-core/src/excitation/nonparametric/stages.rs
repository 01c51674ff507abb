//! The exact linear-time recursion for an Erlang mixture.
//!
//! An Erlang delay of l stages is l exponential waits in a row. So the past is summed up by the
//! expected number of aftershocks with 1, 2, ..., L stages still to run.

use super::basis::Basis;
use crate::Events;
use crate::delay::poisson_probabilities;
use crate::excitation::memory::Memory;
use crate::simd::{self, Lanes, Simd};

/// wₗ(κ) = Σₘ νₗₘ bₘ(κ), the expected aftershocks by stage, with a row for each magnitude.
#[derive(Clone)]
pub struct StageMasses {
    pub stages: usize,
    values: Vec<f64>,
}

impl StageMasses {
    pub fn new(nu: &[f64], basis: &Basis, magnitudes: &[f64]) -> Self {
        let powers = basis.exponents.len();
        let stages = nu.len() / powers;
        let mut values = vec![0.0; magnitudes.len() * stages];
        let mut basis_values = vec![0.0; powers];
        for (row, &magnitude) in values.chunks_exact_mut(stages).zip(magnitudes) {
            basis.values(magnitude, &mut basis_values);
            vectorised!(
                |simd| for (mass, weights) in row.iter_mut().zip(nu.chunks_exact(powers)) {
                    *mass = simd::dot_with(
                        simd,
                        weights,
                        &basis_values,
                        #[inline(always)]
                        |x, y| x * y,
                    );
                }
            );
        }
        Self { stages, values }
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }

    #[inline(always)]
    pub fn row(&self, class: usize) -> &[f64] {
        &self.values[class * self.stages..][..self.stages]
    }
}

pub struct Stages<'a> {
    theta: f64,
    masses: &'a StageMasses,
    class_of: &'a [usize],
    /// Aftershocks by stages still to run, then zeros for vector loads to run into.
    state: Vec<f64>,
    /// The probabilities that 0, 1, 2, ... stages finish within a gap.
    finished: Vec<f64>,
}

impl<'a> Stages<'a> {
    pub fn new(theta: f64, masses: &'a StageMasses, events: &'a Events) -> Self {
        let state = vec![0.0; masses.stages + 2 * simd::PADDING];
        Self {
            theta,
            masses,
            class_of: &events.class_of,
            state,
            finished: vec![0.0; masses.stages],
        }
    }

    pub fn state(&self) -> &[f64] {
        &self.state[..self.masses.stages]
    }
}

impl Memory for Stages<'_> {
    /// sₖ ← Σᵣ sₖ₊ᵣ · Poisson(r; gap/θ). Each sₖ reads only later entries, so it works in place.
    #[inline(always)]
    fn decay<S: Simd>(&mut self, simd: S, gap: f64) {
        let (stages, width) = (self.masses.stages, Lanes::<S>::WIDTH);
        let used = poisson_probabilities(gap / self.theta, &mut self.finished);
        for k in (0..stages).step_by(width) {
            let finished = &self.finished[..used.min(stages - k)];
            let mut sum = Lanes::splat(simd, 0.0);
            for (&probability, later) in finished.iter().zip(self.state[k..].windows(width)) {
                sum = Lanes::load(simd, later).mul_add(Lanes::splat(simd, probability), sum);
            }
            sum.store(&mut self.state[k..]);
        }
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, _: S, event: usize) {
        for (state, mass) in self.state.iter_mut().zip(self.masses.row(self.class_of[event])) {
            *state += mass;
        }
    }

    #[inline(always)]
    fn rate<S: Simd>(&self, _: S) -> f64 {
        self.state[0] / self.theta
    }

    #[inline(always)]
    fn pending<S: Simd>(&self, _: S) -> f64 {
        self.state().iter().sum()
    }
}
