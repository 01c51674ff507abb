//! The posterior sampler of the nonparametric excitation.
//!
//! A sweep first moves θ, c0 and b1 with parents and cells summed out (here), then draws those labels,
//! moves every hyperparameter with the weights ν integrated out (`collapsed_moves`), and draws ν.
//! Whatever a step sums out is drawn afresh before any step conditions on it.

use super::basis::Basis;
use super::collapsed::Cells;
use super::collapsed_moves::{CollapsedMoves, Scenery};
use super::exposure::Exposure;
use super::labels::Labeller;
use super::stages::{StageMasses, Stages};
use super::{Hyper, NonparametricModel};
use crate::background::BackgroundSampler;
use crate::excitation::{ExcitationSampler, memory};
use crate::magnitudes::beta::BetaSampler;
use crate::mcmc::{Phase, RandomWalk};
use crate::random::{self, Rng, SparseGamma};
use crate::{Draw, Events, Result, simd};

/// The weights, with what they trigger.
struct Weights {
    nu: Vec<f64>,
    masses: StageMasses,
    triggered: Vec<f64>,
}

impl Weights {
    fn new(nu: Vec<f64>, basis: &Basis, theta: f64, events: &Events) -> Self {
        let masses = StageMasses::new(&nu, basis, &events.classes);
        Self { nu, triggered: triggered(events, theta, &masses), masses }
    }
}

fn triggered(events: &Events, theta: f64, masses: &StageMasses) -> Vec<f64> {
    let mut rates = vec![0.0; events.fitted_times().len()];
    memory::trace(
        Stages::new(theta, masses, events),
        &events.times,
        events.fitted_times(),
        &mut rates,
        None,
    );
    rates
}

/// The scale of the exponential delay that best explains the events, if half are aftershocks.
///
/// A chain that starts much lower can linger where many short stages imitate one long one.
fn starting_theta(model: &NonparametricModel, events: &Events) -> f64 {
    let masses = StageMasses::new(&[0.5], &Basis::new(1, 1.0, model.bounds), &events.classes);
    let background = vec![
        0.5 * events.fitted_times().len() as f64 / events.duration;
        events.fitted_times().len()
    ];
    let height = |theta: f64| {
        simd::sum_ln(1.0, &background, 1.0, &triggered(events, theta, &masses))
            - Exposure::new(events, 1, theta).expected_count(&masses)
            + model.priors.theta.on_log_scale(theta.ln())
    };
    let median_gap = events.gap_quantile(0.5);
    let candidates =
        (-16..=8).map(|step| median_gap * 1.5f64.powi(step)).map(|theta| (height(theta), theta));
    candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(median_gap, |best| best.1)
}

pub struct Sampler<'a> {
    model: &'a NonparametricModel,
    events: &'a Events,
    scenery: Scenery<'a>,
    weights: Weights,
    magnitudes: BetaSampler,
    theta_walk: RandomWalk,
    c0_walk: RandomWalk,
    ridge_walk: RandomWalk,
    collapsed: CollapsedMoves,
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a NonparametricModel, events: &'a Events, rng: &mut Rng) -> Result<Self> {
        let priors = &model.priors;
        let [d, c0, b1, b2] =
            [priors.d, priors.c0, priors.b1, priors.b2].map(|prior| prior.start(rng));
        let mut hyper = Hyper { theta: 1.0, d, c0, b1, b2 };
        let mut nu = Vec::new();
        for shape in model.shapes(hyper) {
            nu.resize(nu.len() + model.powers.get(), shape / c0);
        }
        hyper.theta = random::jitter(starting_theta(model, events), rng);
        let scenery = Scenery::new(model, events, hyper);
        Ok(Self {
            model,
            events,
            weights: Weights::new(nu, &scenery.basis, hyper.theta, events),
            scenery,
            magnitudes: BetaSampler::new(priors.magnitudes, model.bounds, events, rng)?,
            theta_walk: RandomWalk::new(0.3),
            c0_walk: RandomWalk::new(0.5),
            ridge_walk: RandomWalk::new(0.05),
            collapsed: CollapsedMoves::default(),
        })
    }

    /// The log posterior, less the prior of ν, which the moves below leave out of their ratios.
    fn height(&self, background: &[f64], hyper: Hyper, triggered: &[f64], expected: f64) -> f64 {
        simd::sum_ln(1.0, background, 1.0, triggered) - expected
            + self.model.priors.on_log_scale(hyper)
    }

    fn current_height(&self, background: &[f64]) -> f64 {
        let expected = self.scenery.exposure.expected_count(&self.weights.masses);
        self.height(background, self.scenery.hyper, &self.weights.triggered, expected)
    }

    /// Move θ given ν. Holding b2 · θ^b1 leaves the prior of ν as it is.
    fn update_theta(&mut self, background: &[f64], phase: Phase, rng: &mut Rng) {
        let hyper = self.scenery.hyper.stretched(self.theta_walk.propose(rng));
        let masses = &self.weights.masses;
        let triggered = triggered(self.events, hyper.theta, masses);
        let exposure = Exposure::new(self.events, masses.stages, hyper.theta);
        let reached = self.height(background, hyper, &triggered, exposure.expected_count(masses));
        if self.theta_walk.accept(reached - self.current_height(background), phase, rng) {
            (self.scenery.hyper, self.scenery.exposure, self.weights.triggered) =
                (hyper, exposure, triggered);
        }
    }

    /// Propose `hyper` with ν following, and return the log Metropolis ratio with the new state.
    ///
    /// Each c0 · ν is a gamma process at a time equal to its shape: it is run on from the prior where
    /// the shape grows, and bridged back where it shrinks. So the prior of ν cancels.
    fn follow(
        &self,
        hyper: Hyper,
        background: &[f64],
        rng: &mut Rng,
    ) -> (f64, Scenery<'a>, Weights) {
        let old = self.scenery.hyper;
        let shapes = self.model.shapes(old).into_iter().zip(self.model.shapes(hyper));
        let mut nu = self.weights.nu.clone();
        for (stage, (from, to)) in nu.chunks_exact_mut(self.model.powers.get()).zip(shapes) {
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
        let scenery = Scenery::new(self.model, self.events, hyper);
        let weights = Weights::new(nu, &scenery.basis, hyper.theta, self.events);
        let expected = scenery.exposure.expected_count(&weights.masses);
        let reached = self.height(background, hyper, &weights.triggered, expected);
        (reached - self.current_height(background), scenery, weights)
    }

    fn update_c0(&mut self, background: &[f64], phase: Phase, rng: &mut Rng) {
        let old = self.scenery.hyper;
        let hyper = Hyper { c0: old.c0 * self.c0_walk.propose(rng).exp(), ..old };
        let (log_ratio, scenery, weights) = self.follow(hyper, background, rng);
        if self.c0_walk.accept(log_ratio, phase, rng) {
            (self.scenery, self.weights) = (scenery, weights);
        }
    }

    fn update_ridge(&mut self, background: &[f64], phase: Phase, rng: &mut Rng) {
        let shift = self.ridge_walk.propose(rng);
        let (hyper, log_jacobian) = self.scenery.hyper.along_ridge(shift, self.model.stages.get());
        let (log_ratio, scenery, weights) = self.follow(hyper, background, rng);
        if self.ridge_walk.accept(log_ratio + log_jacobian, phase, rng) {
            (self.scenery, self.weights) = (scenery, weights);
        }
    }
}

impl ExcitationSampler for Sampler<'_> {
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng) {
        self.update_theta(background.rates(), phase, rng);
        self.update_c0(background.rates(), phase, rng);
        // This move costs as much as that of c0, and matters only where θ has a second mode.
        if phase.sweep.is_multiple_of(4) {
            self.update_ridge(background.rates(), phase, rng);
        }

        let (Scenery { hyper, basis, .. }, Weights { nu, masses, triggered }) =
            (&self.scenery, &self.weights);
        let labeller = Labeller { events: self.events, theta: hyper.theta, basis, nu, masses };
        let cells = Cells::new(labeller.draw(background.rates(), triggered, rng));

        let nu =
            self.collapsed.update(self.model, self.events, &mut self.scenery, &cells, phase, rng);
        self.weights = Weights::new(nu, &self.scenery.basis, self.scenery.hyper.theta, self.events);
        self.magnitudes.update(rng);
    }

    fn triggered(&self) -> &[f64] {
        &self.weights.triggered
    }

    fn record(&mut self, draw: &mut Draw) {
        self.scenery.hyper.record(draw);
        draw.set_array("nu", self.weights.nu.clone());
        self.magnitudes.record(draw);
    }
}
