//! The posterior sampler of the semiparametric excitation. Parents are summed out throughout.
//!
//! The state holds the atoms' jumps and one `scale`, with a = scale · Σ jumps. An atom then
//! triggers scale · jump aftershocks whatever the others do, so moving it costs one pass over the
//! events.

use rand::seq::SliceRandom;

use super::dirichlet::{Atom, DirichletProcess, SMALLEST_JUMP, draw_jump};
use super::uniforms::Triggers;
use super::{SemiparametricModel, record};
use crate::background::BackgroundSampler;
use crate::excitation::ExcitationSampler;
use crate::excitation::productivity::Productivity;
use crate::magnitudes::gutenberg_richter::Excess;
use crate::mcmc::{Phase, RandomWalk, slice};
use crate::random::{self, Rng};
use crate::{Draw, Events, simd};

/// Directions in which (log α0, log a0, log b0, log scale) move, with the atoms following.
const DIRECTIONS: [[f64; 4]; 3] = [
    // A heavier tail with more atoms: those added lie mostly beyond the window, unseen.
    [1.0, -1.0, 0.0, 0.0],
    // More atoms, each triggering less.
    [1.0, 0.0, 0.0, -1.0],
    // The shortest widths.
    [0.0, 0.0, 1.0, 0.0],
];

/// How often a sweep tries each direction. These moves are the cheap ones, and mix the slowest.
const ROUNDS: usize = 5;

/// What some atoms trigger, per unit of scale.
#[derive(Clone)]
struct Effect {
    rates: Vec<f64>,
    exposure: f64,
    jumps: f64,
}

impl Effect {
    fn none(events: &Events) -> Self {
        Self { rates: vec![0.0; events.fitted_times().len()], exposure: 0.0, jumps: 0.0 }
    }

    /// Add atoms, or take them away with a `sign` of −1.
    fn with(mut self, atoms: &[Atom], sign: f64, triggers: &Triggers) -> Self {
        for atom in atoms {
            let (width, jump) = (atom.log_width.exp(), sign * atom.jump);
            triggers.add_rates(width, jump, &mut self.rates);
            self.exposure += jump * triggers.exposure(width);
            self.jumps += jump;
        }
        self
    }

    fn add(&mut self, factor: f64, other: &Self) {
        simd::add_scaled(&mut self.rates, factor, &other.rates);
        self.exposure += factor * other.exposure;
        self.jumps += factor * other.jumps;
    }
}

pub struct Sampler<'a> {
    model: &'a SemiparametricModel,
    events: &'a Events,
    excess: Excess,

    process: DirichletProcess,
    atoms: Vec<Atom>,
    scale: f64,
    /// b and ψ. Its `a` is not kept up to date; see `productivity`.
    law: Productivity,

    triggers: Triggers<'a>,
    effect: Effect,
    triggered: Vec<f64>,

    b_walk: RandomWalk,
    direction_walks: [RandomWalk; DIRECTIONS.len()],
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a SemiparametricModel, events: &'a Events, rng: &mut Rng) -> Self {
        let excess = Excess::of(events, model.bounds.min);
        let psi = excess.estimate();
        let law = Productivity {
            a: 1.0,
            b: random::jitter(0.4, rng).min(0.8) * psi,
            psi,
            bounds: model.bounds,
        };
        let process = DirichletProcess {
            alpha0: model.priors.alpha0.start(rng),
            a0: random::jitter(0.4, rng),
            b0: random::jitter(events.gap_quantile(0.1), rng),
        };
        let atoms = process.draw_some_atoms(rng);
        let triggers = Triggers::new(events, law.growths(events), events.fitted_times());
        let effect = Effect::none(events).with(&atoms, 1.0, &triggers);
        Self {
            model,
            events,
            excess,
            process,
            atoms,
            scale: 0.5 / law.rho() / effect.jumps,
            law,
            triggers,
            effect,
            triggered: Vec::new(),
            b_walk: RandomWalk::new(0.1),
            direction_walks: [0.2; DIRECTIONS.len()].map(RandomWalk::new),
        }
    }

    fn productivity(&self) -> Productivity {
        Productivity { a: self.scale * self.effect.jumps, ..self.law }
    }

    /// The log-likelihood of the times, less the background's integral, plus the prior of a, b, ψ.
    fn height(
        &self,
        background: (f64, &[f64]),
        scale: f64,
        law: Productivity,
        effect: &Effect,
    ) -> f64 {
        let productivity = Productivity { a: scale * effect.jumps, ..law };
        self.model.priors.productivity.on_log_scale(&productivity, self.model.stationary)
            + simd::sum_ln(background.0, background.1, scale, &effect.rates)
            - scale * effect.exposure
    }

    /// Move each atom's width and then its jump: half the time to a draw from the prior, which the
    /// many light atoms accept, and otherwise by a step of random size.
    fn update_atoms(&mut self, background: &[f64], rng: &mut Rng) {
        // The atoms are a set: the order of the scan must say nothing about them.
        self.atoms.shuffle(rng);
        let log_intensity = self.process.log_intensity();
        let finest = 1.0 / (background.len() as f64 + 1.0).sqrt();
        let step = |rng: &mut Rng| 2.0 * finest.powf(random::uniform(rng)) * random::normal(rng);
        let mut height = self.height((1.0, background), self.scale, self.law, &self.effect);
        let mut proposed = self.effect.clone();
        // Summed afresh, so that rounding errors do not build up over the sweeps.
        let mut total = Effect::none(self.events);

        for k in 0..self.atoms.len() {
            let Atom { mut jump, mut log_width } = self.atoms[k];
            let unit = |log_width| {
                Effect::none(self.events).with(
                    &[Atom { jump: 1.0, log_width }],
                    1.0,
                    &self.triggers,
                )
            };
            let (new_log_width, width_ratio) = if random::uniform(rng) < 0.5 {
                (self.process.draw_log_width(rng), 0.0)
            } else {
                let moved = log_width + step(rng);
                (moved, log_intensity(moved) - log_intensity(log_width))
            };
            let (new_jump, jump_ratio) = if random::uniform(rng) < 0.5 {
                (draw_jump(rng), 0.0)
            } else {
                let moved = jump * step(rng).exp();
                (moved, if moved > SMALLEST_JUMP { jump - moved } else { f64::NEG_INFINITY })
            };
            let (mut own, moved) = (unit(log_width), unit(new_log_width));

            let mut try_change =
                |sampler: &mut Self, changes: &[(f64, &Effect)], log_ratio: f64, rng: &mut Rng| {
                    proposed.rates.copy_from_slice(&sampler.effect.rates);
                    (proposed.exposure, proposed.jumps) =
                        (sampler.effect.exposure, sampler.effect.jumps);
                    changes.iter().for_each(|&(factor, effect)| proposed.add(factor, effect));
                    let reached =
                        sampler.height((1.0, background), sampler.scale, sampler.law, &proposed);
                    let accepted = random::accept(reached - height + log_ratio, rng);
                    if accepted {
                        std::mem::swap(&mut sampler.effect, &mut proposed);
                        height = reached;
                    }
                    accepted
                };
            if try_change(self, &[(-jump, &own), (jump, &moved)], width_ratio, rng) {
                (log_width, own) = (new_log_width, moved);
            }
            if try_change(self, &[(new_jump - jump, &own)], jump_ratio, rng) {
                jump = new_jump;
            }
            self.atoms[k] = Atom { jump, log_width };
            total.add(jump, &own);
        }
        self.effect = total;
    }

    /// Update α0, a0 and b0 given the atoms.
    fn update_process(&mut self, rng: &mut Rng) {
        let fields: [fn(&mut DirichletProcess) -> &mut f64; 3] =
            [|p| &mut p.alpha0, |p| &mut p.a0, |p| &mut p.b0];
        for field in fields {
            let mut process = self.process;
            let log_value = slice(field(&mut process).ln(), 0.5, rng, |x| {
                *field(&mut process) = x.exp();
                process.log_density(&self.atoms) + self.model.priors.process_on_log_scale(process)
            });
            *field(&mut self.process) = log_value.exp();
        }
    }

    /// Move α0, a0 and b0 with the atoms following. The many atoms that the data never see would
    /// otherwise hold them in place.
    fn move_process(&mut self, direction: usize, background: &[f64], phase: Phase, rng: &mut Rng) {
        let shift = self.direction_walks[direction].propose(rng);
        let [alpha0, a0, b0, scale] = DIRECTIONS[direction].map(|weight| (weight * shift).exp());
        let old = self.process;
        let new =
            DirichletProcess { alpha0: old.alpha0 * alpha0, a0: old.a0 * a0, b0: old.b0 * b0 };
        let [kept, removed, added] = old.convert(&self.atoms, &new, rng);
        let effect = self.effect.clone().with(&removed, -1.0, &self.triggers).with(
            &added,
            1.0,
            &self.triggers,
        );
        let atoms = [kept, added].concat();

        let height = |process: DirichletProcess, scale: f64, effect: &Effect| {
            self.height((1.0, background), scale, self.law, effect) - process.log_chance_of_atoms()
                + self.model.priors.process_on_log_scale(process)
        };
        let log_ratio = if atoms.is_empty() {
            f64::NEG_INFINITY
        } else {
            height(new, self.scale * scale, &effect) - height(old, self.scale, &self.effect)
        };
        if self.direction_walks[direction].accept(log_ratio, phase, rng) {
            (self.process, self.atoms, self.effect) = (new, atoms, effect);
            self.scale *= scale;
        }
    }

    /// Move b, with the scale holding the events' total productivity.
    fn update_b(&mut self, background: &[f64], phase: Phase, rng: &mut Rng) {
        let law = Productivity { b: self.law.b * self.b_walk.propose(rng).exp(), ..self.law };
        let triggers =
            Triggers::new(self.events, law.growths(self.events), self.events.fitted_times());
        let effect = Effect::none(self.events).with(&self.atoms, 1.0, &triggers);
        let scale = self.scale * (self.triggers.total() + 1.0) / (triggers.total() + 1.0);
        let log_ratio = self.height((1.0, background), scale, law, &effect)
            - self.height((1.0, background), self.scale, self.law, &self.effect);
        if self.b_walk.accept(log_ratio, phase, rng) {
            (self.law, self.scale, self.triggers, self.effect) = (law, scale, triggers, effect);
        }
    }

    /// Scale the aftershocks and the background against each other, then together.
    fn update_levels(&mut self, background: &mut dyn BackgroundSampler, rng: &mut Rng) {
        for sign in [-1.0, 1.0] {
            let level = background.level();
            let shift = slice(0.0, self.excess.width(), rng, |x| {
                let factor = (sign * x).exp();
                self.height(
                    (factor, background.rates()),
                    self.scale * x.exp(),
                    self.law,
                    &self.effect,
                ) - factor * level
                    + background.level_prior((factor * level).ln()).0
            });
            self.scale *= shift.exp();
            background.set_level(level * (sign * shift).exp());
        }
    }

    fn update_psi(&mut self, rng: &mut Rng) {
        let log_psi = slice(self.law.psi.ln(), self.excess.width(), rng, |x| {
            let productivity = Productivity { psi: x.exp(), ..self.productivity() };
            productivity.law().log_likelihood(self.excess)
                + self.model.priors.productivity.on_log_scale(&productivity, self.model.stationary)
        });
        self.law.psi = log_psi.exp();
    }
}

impl ExcitationSampler for Sampler<'_> {
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng) {
        for direction in (0..DIRECTIONS.len()).cycle().take(ROUNDS * DIRECTIONS.len()) {
            self.move_process(direction, background.rates(), phase, rng);
        }
        self.update_atoms(background.rates(), rng);
        self.update_process(rng);
        self.update_b(background.rates(), phase, rng);
        self.update_levels(background, rng);
        self.update_psi(rng);
        self.triggered = self.effect.rates.iter().map(|rate| self.scale * rate).collect();
    }

    fn triggered(&self) -> &[f64] {
        &self.triggered
    }

    fn record(&mut self, draw: &mut Draw) {
        self.productivity().record(draw);
        record(self.process, &self.atoms, draw);
    }
}
