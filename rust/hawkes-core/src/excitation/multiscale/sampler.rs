//! NUTS on the multiscale posterior, in coordinates that are refitted during warm-up.

use nalgebra::{DMatrix, DVector, dvector};

use super::MultiscaleModel;
use super::centre::HYPER;
use super::likelihood::Likelihood;
use super::posterior::{Coordinates, GLOBALS, Point, Posterior, Problem};
use super::whitening::{StandIn, Whitening};
use crate::background::BackgroundSampler;
use crate::excitation::{ExcitationSampler, Setting};
use crate::magnitudes::gutenberg_richter::{Excess, GutenbergRichter};
use crate::mcmc::{Gaussian, Nuts, Phase, Target, slice};
use crate::random::{self, Rng};
use crate::{Draw, Result};

/// The search for a starting point refits the coordinates this often...
const CLIMBING_ROUNDS: usize = 10;
/// ...and takes this many uphill steps in each.
const CLIMBING_STEPS: usize = 8;
/// The stand-in for the likelihood is averaged over this many draws of a warm-up window.
const STAND_IN_DRAWS: usize = 8;

pub struct Sampler<'a> {
    problem: Problem<'a>,
    coordinates: Coordinates,
    nuts: Nuts,
    window: Vec<Point>,
    point: Point,
    triggered: Vec<f64>,
    diverged: bool,
    excess: Excess,
    psi: f64,
}

impl<'a> Sampler<'a> {
    pub fn new(
        model: &'a MultiscaleModel,
        setting: Setting<'a>,
        background: &mut dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Result<Self> {
        let Setting { events, control } = setting;
        let cells = model.grid.cells();
        let root = model.correlation_root().insert_row(cells, 0.0);
        let problem =
            Problem { model, likelihood: Likelihood::new(&model.grid, events), root, control };
        let excess = Excess::of(events, model.bounds.min);

        let guess =
            dvector![0.3, 0.4 * excess.estimate(), 0.2, 0.1 * events.gap_quantile(0.1), 1.0, 0.3];
        let globals =
            guess.map(|value| random::jitter(value, rng).ln()).push(background.level().ln());
        let point = Point { globals, field: DVector::zeros(cells) };
        let coordinates = Coordinates {
            globals: Gaussian::round(point.globals.clone(), excess.width()),
            field: Whitening::new(&problem.root, &problem.stand_in(&point, background)),
        };
        let mut sampler = Self {
            problem,
            coordinates,
            nuts: Nuts::default(),
            window: Vec::new(),
            point,
            triggered: Vec::new(),
            diverged: false,
            excess,
            psi: excess.estimate(),
        };
        for _ in 0..CLIMBING_ROUNDS {
            sampler.match_curvature(background);
            sampler.climb(background);
            sampler.whiten(&[sampler.point.clone()], background);
            control.check()?;
        }
        sampler.match_curvature(background);
        background.set_level(sampler.point.globals[HYPER].exp());
        Ok(sampler)
    }

    fn posterior<'b>(&'b self, background: &'b dyn BackgroundSampler) -> Posterior<'b> {
        Posterior { problem: &self.problem, coordinates: &self.coordinates, background }
    }

    /// Fit the field's coordinates to the likelihood around `points`.
    fn whiten(&mut self, points: &[Point], background: &dyn BackgroundSampler) {
        let stand_ins = points.iter().map(|point| self.problem.stand_in(point, background));
        let add = |mut total: StandIn, next: StandIn| {
            total.add(&next);
            total
        };
        if let Some(mut stand_in) = stand_ins.reduce(add) {
            stand_in.divide(points.len() as f64);
            self.coordinates.field = Whitening::new(&self.problem.root, &stand_in);
        }
    }

    /// Fit the globals' coordinates to the curvature at the current point.
    fn match_curvature(&mut self, background: &dyn BackgroundSampler) {
        const STEP: f64 = 0.01;
        let mut posterior = self.posterior(background);
        let position = posterior.position(&self.point);
        let gradient = posterior.evaluate(&position).1;
        let mut curvature = DMatrix::zeros(GLOBALS, GLOBALS);
        for i in 0..GLOBALS {
            let mut moved = position.clone();
            moved[i] += STEP;
            let change = (&gradient - posterior.evaluate(&moved).1) / STEP;
            curvature.set_column(i, &change.rows(0, GLOBALS));
        }
        self.coordinates.globals.mean = self.point.globals.clone();
        self.coordinates.globals.match_curvature(&curvature);
    }

    /// Go uphill. In whitened coordinates the gradient is close to a Newton step.
    fn climb(&mut self, background: &dyn BackgroundSampler) {
        let mut posterior = self.posterior(background);
        let mut position = posterior.position(&self.point);
        let (mut height, mut gradient) = posterior.evaluate(&position);
        let mut stride = 1.0;
        for _ in 0..CLIMBING_STEPS {
            // The curvature says little about points more than a factor e away in any global.
            let farthest = (&self.coordinates.globals.root * gradient.rows(0, GLOBALS)).amax();
            stride = f64::min(stride, 0.5 / farthest);
            let moved = &position + &gradient * stride;
            let (reached, slope) = posterior.evaluate(&moved);
            if reached > height {
                (position, height, gradient) = (moved, reached, slope);
                stride = (2.0 * stride).min(1.0);
            } else {
                stride /= 4.0;
            }
        }
        self.point = posterior.point(&position);
    }

    fn adapt(&mut self, background: &dyn BackgroundSampler, phase: Phase) {
        self.window.push(self.point.clone());
        if phase.ends_window() {
            let window = std::mem::take(&mut self.window);
            let stride = window.len().div_ceil(STAND_IN_DRAWS);
            self.whiten(
                &window.iter().rev().step_by(stride).cloned().collect::<Vec<_>>(),
                background,
            );
            self.coordinates
                .globals
                .refit(&window.into_iter().map(|point| point.globals).collect::<Vec<_>>());
            self.nuts.restart();
        }
    }
}

impl ExcitationSampler for Sampler<'_> {
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng) {
        self.point.globals[HYPER] = background.level().ln();
        let mut posterior =
            Posterior { problem: &self.problem, coordinates: &self.coordinates, background };
        let mut position = posterior.position(&self.point);
        let diverged = self.nuts.update(&mut posterior, &mut position, phase, rng);
        self.point = posterior.point(&position);
        background.set_level(self.point.globals[HYPER].exp());
        let log_masses = self.problem.log_masses(&self.point);
        self.triggered = self
            .problem
            .likelihood
            .evaluate(&log_masses, self.point.hyper().b(), background)
            .triggered;
        if phase.is_warmup() {
            self.adapt(background, phase);
        } else {
            self.diverged |= diverged;
        }

        let model = self.problem.model;
        let log_psi = slice(self.psi.ln(), self.excess.width(), rng, |x| {
            GutenbergRichter::truncated(x.exp(), model.bounds).log_likelihood(self.excess)
                + model.priors.psi.on_log_scale(x)
        });
        self.psi = log_psi.exp();
    }

    fn triggered(&self) -> &[f64] {
        &self.triggered
    }

    fn record(&mut self, draw: &mut Draw) {
        self.problem.model.record(
            &self.point.hyper(),
            self.problem.log_masses(&self.point).as_slice(),
            draw,
        );
        draw.set("psi", self.psi);
        draw.set("diverging", f64::from(std::mem::take(&mut self.diverged)));
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::{assert_close, rng, small_catalog};
    use crate::{Control, Model};

    /// Run `check` on a sampler of the small catalog at a random point, with each background.
    fn with_sampler(check: impl Fn(&Sampler, &dyn BackgroundSampler, &Model, &crate::Events)) {
        let prior = json!({"family": "Gamma", "shape": 2.0, "rate": 3.0});
        let names = ["a", "b", "p", "c", "c_growth", "sigma", "psi", "mu", "phi", "e0", "b_g0"];
        let priors: serde_json::Map<_, _> =
            names.iter().map(|name| (name.to_string(), prior.clone())).collect();
        let excitation = json!({
            "name": "multiscale", "priors": priors, "bounds": {"min": 2.95, "max": 7.0},
            "grid": {"rates": [0.02, 0.1, 0.5, 2.0, 9.0], "knots": [3.2, 4.0, 5.0]},
            "lag_smoothing": 2.0, "magnitude_smoothing": 1.5,
        });
        for name in ["constant", "erlang"] {
            let background =
                json!({"name": name, "priors": priors, "components": 6, "duration": 50.0});
            let whole = Model::from_json(
                &json!({"background": background, "excitation": excitation}).to_string(),
            )
            .unwrap();
            let model: MultiscaleModel = serde_json::from_value(excitation.clone()).unwrap();
            let (events, control, rng) = (small_catalog(), Control::default(), &mut rng());
            let mut background = whole.background.sampler(&events, rng);
            let mut sampler = Sampler::new(
                &model,
                Setting { events: &events, control: &control },
                &mut *background,
                rng,
            )
            .unwrap();
            for sweep in 0..5 {
                sampler.update(&mut *background, Phase { sweep, warmup: 100 }, rng);
            }
            check(&sampler, &*background, &whole, &events);
        }
    }

    #[test]
    fn the_gradient_matches_finite_differences() {
        with_sampler(|sampler, background, _, _| {
            let mut posterior = sampler.posterior(background);
            let position = posterior.position(&sampler.point);
            let gradient = posterior.evaluate(&position).1;
            for i in 0..position.len() {
                let mut at = |step: f64| {
                    let mut moved = position.clone();
                    moved[i] += step;
                    posterior.evaluate(&moved).0
                };
                let difference = (at(1e-5) - at(-1e-5)) / 2e-5;
                assert!(
                    (gradient[i] - difference).abs() < 1e-6,
                    "{i}: {} against {difference}",
                    gradient[i]
                );
            }
        });
    }

    #[test]
    fn the_sampled_likelihood_is_that_of_the_recorded_draw() {
        with_sampler(|sampler, background, model, events| {
            let (log_masses, hyper) =
                (sampler.problem.log_masses(&sampler.point), sampler.point.hyper());
            let mut draw = Draw::default();
            sampler.problem.model.record(&hyper, log_masses.as_slice(), &mut draw);
            background.record(&mut draw);
            draw.set("psi", 2.0);
            let sampled =
                sampler.problem.likelihood.evaluate(&log_masses, hyper.b(), background).value;
            assert_close(sampled, model.process(&draw).unwrap().log_likelihood(events), 1e-12);
        });
    }
}
