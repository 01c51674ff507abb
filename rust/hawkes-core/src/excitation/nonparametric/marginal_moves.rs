//! Moves of the hyperparameters with parents and cells summed out, and the weights ν following.
//!
//! Each c0 · ν is an increment of a standard gamma process, over a length equal to its shape. A
//! move carries that process over to the proposed shapes in a way that keeps its prior, so the
//! prior of ν cancels from every Metropolis ratio.

use super::Hyper;
use super::state::State;
use crate::mcmc::{Phase, RandomWalk};
use crate::random::{self, Rng, SparseGamma};
use crate::rebin::Rebinning;
use crate::simd;

/// The standard deviation of a leap in √b1. It is not tuned: it has to cross the valley between two
/// modes, and tuning would shrink it to the width of one.
const LEAP: f64 = 0.4;

pub struct MarginalMoves {
    theta: RandomWalk,
    c0: RandomWalk,
    d: RandomWalk,
}

impl Default for MarginalMoves {
    fn default() -> Self {
        let [theta, c0, d] = [0.3, 0.5, 0.05].map(RandomWalk::new);
        Self { theta, c0, d }
    }
}

impl MarginalMoves {
    pub fn update(&mut self, state: &mut State, background: &[f64], phase: Phase, rng: &mut Rng) {
        let stages = state.model.stages.get();
        let mut mover = Mover { height: height(state, background), state, background };

        let hyper = mover.hyper().stretched(self.theta.propose(rng));
        let proposed = mover.state.with_theta(hyper);
        mover.consider(proposed, 0.0, |ratio| self.theta.accept(ratio, phase, rng));

        // c0 is the slowest parameter, so it gets two turns.
        for _ in 0..2 {
            let old = mover.hyper();
            let hyper = Hyper { c0: old.c0 * self.c0.propose(rng).exp(), ..old };
            let proposed = mover.state.with_same_count(hyper, bridged(mover.state, hyper, rng));
            mover.consider(proposed, 0.0, |ratio| self.c0.accept(ratio, phase, rng));
        }

        let (hyper, log_jacobian) = mover.hyper().steepened(self.d.propose(rng));
        let proposed = mover.state.with_same_count(hyper, mover.state.weights.nu.clone());
        mover.consider(proposed, log_jacobian, |ratio| self.d.accept(ratio, phase, rng));

        let (hyper, log_jacobian) = mover.hyper().along_ridge(LEAP * random::normal(rng), stages);
        let proposed = mover.state.with_same_count(hyper, rebinned(mover.state, hyper, rng));
        mover.consider(proposed, log_jacobian, |ratio| random::accept(ratio, rng));
    }
}

struct Mover<'a, 'b> {
    state: &'b mut State<'a>,
    background: &'b [f64],
    height: f64,
}

impl<'a> Mover<'a, '_> {
    fn hyper(&self) -> Hyper {
        self.state.scenery.hyper
    }

    /// Go to `proposed` if `accept` takes the log Metropolis ratio.
    fn consider(
        &mut self,
        proposed: State<'a>,
        log_jacobian: f64,
        accept: impl FnOnce(f64) -> bool,
    ) {
        let reached = height(&proposed, self.background);
        if accept(reached - self.height + log_jacobian) {
            (*self.state, self.height) = (proposed, reached);
        }
    }
}

/// The log posterior, less the prior of ν and the background's integral.
fn height(state: &State, background: &[f64]) -> f64 {
    simd::sum_ln(1.0, background, 1.0, &state.weights.triggered) - state.expected_count()
        + state.model.priors.on_log_scale(state.scenery.hyper)
}

/// The weights under `hyper`: each cell's process is run on from the prior if its shape grows, and
/// bridged back if it shrinks.
fn bridged(state: &State, hyper: Hyper, rng: &mut Rng) -> Vec<f64> {
    let (model, old) = (state.model, state.scenery.hyper);
    let shapes = model.shapes(old).into_iter().zip(model.shapes(hyper));
    let mut nu = state.weights.nu.clone();
    for (stage, (from, to)) in nu.chunks_exact_mut(model.powers.get()).zip(shapes) {
        let (kept, change) = (SparseGamma::new(to), SparseGamma::new((to - from).abs()));
        for weight in stage {
            let mut variate = *weight * old.c0;
            if to >= from {
                variate += change.draw(rng);
            } else if variate > 0.0 {
                variate *= kept.share_against(&change, rng);
            }
            *weight = variate / hyper.c0;
        }
    }
    nu
}

/// The weights under `hyper`, whose c0 is the present one: each power's process is cut anew into
/// stages. If the shapes' total is the same, so is the productivity α(κ).
fn rebinned(state: &State, hyper: Hyper, rng: &mut Rng) -> Vec<f64> {
    let (model, powers) = (state.model, state.model.powers.get());
    let rebinning = Rebinning::new(&model.shapes(state.scenery.hyper), &model.shapes(hyper));
    let mut nu = state.weights.nu.clone();
    for power in 0..powers {
        let old = nu[power..].iter().step_by(powers).copied().collect();
        let new = rebinning.apply(old, hyper.c0, rng);
        nu[power..].iter_mut().step_by(powers).zip(new).for_each(|(weight, new)| *weight = new);
    }
    nu
}
