//! The posterior sampler of the nonparametric excitation.
//!
//! One sweep:
//! 1. θ given ν, with parents and cells summed out;
//! 2. parents and cells;
//! 3. c0, b1 and b2, with ν integrated out;
//! 4. d and b2, with ν and the powers summed out, then the powers;
//! 5. ν.
//!
//! Whatever a step sums out is drawn afresh before any step conditions on it.

use super::basis::Basis;
use super::collapsed::{Batch, Cells, Shrinkage};
use super::exposure::Exposure;
use super::labels::Labeller;
use super::stages::{StageMasses, Stages};
use super::{GammaProcess, NonparametricModel};
use crate::background::BackgroundSampler;
use crate::excitation::{ExcitationSampler, memory};
use crate::magnitudes::beta::BetaSampler;
use crate::mcmc::{Phase, RandomWalk, slice};
use crate::random::{self, Rng};
use crate::{Draw, Events, Result, simd};

const THETA_MOVES: usize = 2;
const C0_MOVES: usize = 2;
const D_MOVES: usize = 2;

pub struct Sampler<'a> {
    model: &'a NonparametricModel,
    events: &'a Events,
    magnitudes: BetaSampler,

    theta: f64,
    d: f64,
    process: GammaProcess,
    nu: Vec<f64>,

    basis: Basis,
    masses: StageMasses,
    exposure: Exposure<'a>,
    triggered: Vec<f64>,

    theta_walk: RandomWalk,
    c0_walk: RandomWalk,
    d_walk: RandomWalk,
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a NonparametricModel, events: &'a Events, rng: &mut Rng) -> Result<Self> {
        let priors = &model.priors;
        let theta = random::jitter(events.gap_quantile(0.25), rng);
        let d = priors.d.start(rng);
        let process = GammaProcess {
            c0: priors.c0.start(rng),
            b1: priors.b1.start(rng),
            b2: priors.b2.start(rng),
        };
        let mut nu = Vec::new();
        for shape in model.shapes(process, theta) {
            nu.resize(nu.len() + model.powers.get(), shape / process.c0);
        }
        let basis = model.basis(d);
        let masses = StageMasses::new(&nu, &basis, &events.classes);
        Ok(Self {
            model,
            events,
            magnitudes: BetaSampler::new(priors.magnitudes, model.bounds, events, rng)?,
            theta,
            d,
            process,
            nu,
            basis,
            triggered: triggered(events, theta, &masses),
            exposure: Exposure::new(events, masses.stages, theta),
            masses,
            theta_walk: RandomWalk::new(0.3),
            c0_walk: RandomWalk::new(0.5),
            d_walk: RandomWalk::new(0.2),
        })
    }

    /// Move θ while b2 · θ^b1 stays as it is, so that the prior of ν does too.
    fn update_theta(&mut self, background: &[f64], phase: Phase, rng: &mut Rng) {
        let priors = &self.model.priors;
        let log_posterior = |theta: f64, b2: f64, triggered: &[f64], exposure: &Exposure| {
            simd::sum_ln(1.0, background, 1.0, triggered) - exposure.expected_count(&self.masses)
                + priors.theta.on_log_scale(theta.ln())
                + priors.b2.on_log_scale(b2.ln())
        };
        let mut height =
            log_posterior(self.theta, self.process.b2, &self.triggered, &self.exposure);
        for _ in 0..THETA_MOVES {
            let shift = self.theta_walk.propose(rng);
            let (theta, b2) =
                (self.theta * shift.exp(), self.process.b2 * (-self.process.b1 * shift).exp());
            let triggered = triggered(self.events, theta, &self.masses);
            let exposure = Exposure::new(self.events, self.masses.stages, theta);
            let reached = log_posterior(theta, b2, &triggered, &exposure);
            if self.theta_walk.accept(reached - height, phase, rng) {
                (self.theta, self.process.b2, height) = (theta, b2, reached);
                (self.triggered, self.exposure) = (triggered, exposure);
            }
        }
    }

    /// Update c0, b1 and b2 given the cells' counts, and return the shrinkage at the new c0.
    fn update_process(
        &mut self,
        occupied: &[Batch],
        exposures: &[f64],
        phase: Phase,
        rng: &mut Rng,
    ) -> Shrinkage {
        let (model, priors, theta) = (self.model, &self.model.priors, self.theta);
        let log_posterior = |process: GammaProcess, shrinkage: &Shrinkage| {
            shrinkage.log_probability(occupied, &model.shapes(process, theta))
                + priors.c0.on_log_scale(process.c0.ln())
                + priors.b1.on_log_scale(process.b1.ln())
                + priors.b2.on_log_scale(process.b2.ln())
        };

        let mut shrinkage = Shrinkage::new(exposures, model.powers.get(), self.process.c0);
        let mut height = log_posterior(self.process, &shrinkage);
        for _ in 0..C0_MOVES {
            let process = GammaProcess {
                c0: self.process.c0 * self.c0_walk.propose(rng).exp(),
                ..self.process
            };
            let proposed = Shrinkage::new(exposures, model.powers.get(), process.c0);
            let reached = log_posterior(process, &proposed);
            if self.c0_walk.accept(reached - height, phase, rng) {
                (self.process, shrinkage, height) = (process, proposed, reached);
            }
        }

        // b1 moves with the total mass b2 · (Lθ)^b1 held, since the counts fix that.
        let GammaProcess { c0, b1, b2 } = self.process;
        let span = model.stages.get() as f64 * theta;
        let with_b1 = |x: f64| GammaProcess { c0, b1: x.exp(), b2: b2 * span.powf(b1 - x.exp()) };
        self.process = with_b1(slice(b1.ln(), 1.0, rng, |x| log_posterior(with_b1(x), &shrinkage)));
        let process = self.process;
        let with_b2 = |x: f64| GammaProcess { b2: x.exp(), ..process };
        self.process =
            with_b2(slice(process.b2.ln(), 0.5, rng, |x| log_posterior(with_b2(x), &shrinkage)));
        shrinkage
    }

    /// Move d given the groups. A steeper basis lowers every exposure, so b2 rises to hold the
    /// expected number of aftershocks.
    fn update_d(
        &mut self,
        groups: &[Batch],
        exposures: &mut Vec<f64>,
        shrinkage: &mut Shrinkage,
        phase: Phase,
        rng: &mut Rng,
    ) {
        let (model, theta) = (self.model, self.theta);
        let log_posterior =
            |d: f64, process: GammaProcess, basis: &Basis, shrinkage: &Shrinkage| {
                shrinkage.log_probability_of_groups(groups, basis, &model.shapes(process, theta))
                    + groups.len() as f64 * process.b2.ln()
                    + model.priors.d.on_log_scale(d.ln())
                    + model.priors.b2.on_log_scale(process.b2.ln())
            };
        let mut height = log_posterior(self.d, self.process, &self.basis, shrinkage);
        for _ in 0..D_MOVES {
            let d = self.d * self.d_walk.propose(rng).exp();
            let basis = model.basis(d);
            let new_exposures = self.exposure.by_cell(&basis);
            let proposed = Shrinkage::new(&new_exposures, model.powers.get(), self.process.c0);
            let ratio = (simd::sum(exposures) + 1.0) / (simd::sum(&new_exposures) + 1.0);
            let process = GammaProcess { b2: self.process.b2 * ratio, ..self.process };
            let reached = log_posterior(d, process, &basis, &proposed);
            if self.d_walk.accept(reached - height, phase, rng) {
                (self.d, self.process, self.basis, height) = (d, process, basis, reached);
                (*exposures, *shrinkage) = (new_exposures, proposed);
            }
        }
    }

    /// νₗₘ ~ Ga(shape + count, c0 + Kₗₘ), with each group adding its own gamma variate.
    fn draw_weights(&mut self, groups: &[Batch], exposures: &[f64], rng: &mut Rng) {
        let powers = self.model.powers.get();
        for (stage, shape) in
            self.nu.chunks_exact_mut(powers).zip(self.model.shapes(self.process, self.theta))
        {
            stage.fill_with(|| random::sparse_gamma(shape, rng));
        }
        for group in groups {
            self.nu[group.stage * powers + group.power] += random::gamma(group.count, rng);
        }
        self.nu
            .iter_mut()
            .zip(exposures)
            .for_each(|(nu, exposure)| *nu /= self.process.c0 + exposure);
        self.masses = StageMasses::new(&self.nu, &self.basis, &self.events.classes);
        self.triggered = triggered(self.events, self.theta, &self.masses);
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

impl ExcitationSampler for Sampler<'_> {
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng) {
        self.update_theta(background.rates(), phase, rng);

        let labeller = Labeller {
            events: self.events,
            theta: self.theta,
            basis: &self.basis,
            nu: &self.nu,
            masses: &self.masses,
        };
        let cells = Cells::new(labeller.draw(background.rates(), &self.triggered, rng));

        let mut exposures = self.exposure.by_cell(&self.basis);
        let mut shrinkage = self.update_process(&cells.occupied(), &exposures, phase, rng);

        let mut groups = cells.draw_groups(&self.model.shapes(self.process, self.theta), rng);
        self.update_d(&groups, &mut exposures, &mut shrinkage, phase, rng);
        shrinkage.redraw_powers(&mut groups, &self.basis, rng);

        self.draw_weights(&groups, &exposures, rng);
        self.magnitudes.update(rng);
    }

    fn triggered(&self) -> &[f64] {
        &self.triggered
    }

    fn record(&mut self, draw: &mut Draw) {
        draw.set("theta", self.theta);
        draw.set("d", self.d);
        draw.set_array("nu", self.nu.clone());
        self.process.record(draw);
        self.magnitudes.record(draw);
    }
}
