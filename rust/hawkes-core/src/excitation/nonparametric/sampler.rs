//! The posterior sampler of the nonparametric excitation.
//!
//! A sweep first moves θ and c0 with parents and cells summed out (here), then draws those labels,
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

pub struct Sampler<'a> {
    model: &'a NonparametricModel,
    events: &'a Events,
    scenery: Scenery<'a>,
    weights: Weights,
    magnitudes: BetaSampler,
    theta_walk: RandomWalk,
    c0_walk: RandomWalk,
    collapsed: CollapsedMoves,
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a NonparametricModel, events: &'a Events, rng: &mut Rng) -> Result<Self> {
        let priors = &model.priors;
        let [d, c0, b1, b2] =
            [priors.d, priors.c0, priors.b1, priors.b2].map(|prior| prior.start(rng));
        let hyper = Hyper { theta: random::jitter(events.gap_quantile(0.25), rng), d, c0, b1, b2 };
        let mut nu = Vec::new();
        for shape in model.shapes(hyper) {
            nu.resize(nu.len() + model.powers.get(), shape / c0);
        }
        let scenery = Scenery::new(model, events, hyper);
        Ok(Self {
            model,
            events,
            weights: Weights::new(nu, &scenery.basis, hyper.theta, events),
            scenery,
            magnitudes: BetaSampler::new(priors.magnitudes, model.bounds, events, rng)?,
            theta_walk: RandomWalk::new(0.3),
            c0_walk: RandomWalk::new(0.5),
            collapsed: CollapsedMoves::default(),
        })
    }

    /// The log posterior, less the prior of ν, which both moves below leave out of their ratios.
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

    /// Move c0 with ν following. Each c0 · ν is a gamma process at a time proportional to c0: it is
    /// run on from the prior for a larger c0, and bridged back for a smaller one.
    fn update_c0(&mut self, background: &[f64], phase: Phase, rng: &mut Rng) {
        let (old, factor) = (self.scenery.hyper, self.c0_walk.propose(rng).exp());
        let mut nu = self.weights.nu.clone();
        for (stage, shape) in
            nu.chunks_exact_mut(self.model.powers.get()).zip(self.model.shapes(old))
        {
            let (kept, change) =
                (SparseGamma::new(shape * factor), SparseGamma::new(shape * (factor - 1.0).abs()));
            for weight in stage {
                if factor > 1.0 {
                    *weight += change.draw(rng) * (1.0 / old.c0);
                } else if *weight > 0.0 {
                    *weight *= kept.share_against(&change, rng);
                }
                *weight *= 1.0 / factor;
            }
        }
        let hyper = Hyper { c0: old.c0 * factor, ..old };
        let weights = Weights::new(nu, &self.scenery.basis, hyper.theta, self.events);
        let expected = self.scenery.exposure.expected_count(&weights.masses);
        let reached = self.height(background, hyper, &weights.triggered, expected);
        if self.c0_walk.accept(reached - self.current_height(background), phase, rng) {
            (self.scenery.hyper, self.weights) = (hyper, weights);
        }
    }
}

impl ExcitationSampler for Sampler<'_> {
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng) {
        self.update_theta(background.rates(), phase, rng);
        self.update_c0(background.rates(), phase, rng);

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
