//! The ETAS posterior with the parents integrated out: six numbers, sampled together.

use nalgebra::{DVector, dvector};

use super::EtasModel;
use super::lomax::Lomax;
use crate::background::BackgroundSampler;
use crate::excitation::productivity::Productivity;
use crate::excitation::{ExcitationSampler, Setting};
use crate::magnitudes::gutenberg_richter::Excess;
use crate::mcmc::{Elliptical, Gaussian, Phase, find_mode};
use crate::random::{self, Rng};
use crate::{Draw, Error, Result, simd};

/// If this many draws around the unconstrained mode all have ρ ≥ 1, the data press against that wall.
const STARTING_TRIES: usize = 50;

/// The coordinate that stands for `a`. The others are the logs of the background's level, b, p, c
/// and ψ.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Size {
    /// The log of the expected number of aftershocks in the window. The data fix that whatever the
    /// other parameters are, which straightens the ridge between a and p.
    Aftershocks,
    /// The logit of ρ, for data that press against ρ < 1: it moves that wall out to infinity.
    Rho,
}

struct Posterior<'a> {
    model: &'a EtasModel,
    setting: Setting<'a>,
    excess: Excess,
    size: Size,
    stationary: bool,
}

/// A point of the chain, with all of its density that the background does not affect.
struct Point {
    coordinates: DVector<f64>,
    productivity: Productivity,
    lomax: Lomax,
    triggered: Vec<f64>,
    own_terms: f64,
}

impl Point {
    fn log_density(&self, background: &dyn BackgroundSampler) -> f64 {
        let log_level = self.coordinates[0];
        let rescale = log_level.exp() / background.level();
        simd::sum_ln(rescale, background.rates(), 1.0, &self.triggered) - log_level.exp()
            + background.level_prior(log_level).0
            + self.own_terms
    }
}

impl Posterior<'_> {
    /// The point at these coordinates, or nothing where the density is zero.
    fn point(&self, coordinates: &DVector<f64>) -> Option<Point> {
        self.setting.control.check().ok()?;
        let (events, priors) = (self.setting.events, &self.model.priors);
        let [_, size, log_b, log_p, log_c, log_psi] = coordinates.as_slice().try_into().ok()?;
        let lomax = Lomax::new(log_p.exp(), log_c.exp()).ok()?;
        let mut productivity =
            Productivity { a: 1.0, b: log_b.exp(), psi: log_psi.exp(), bounds: self.model.bounds };
        let growths = productivity.growths(events);
        let exposure = lomax.exposure(events, &growths);

        // The Jacobian is that of log a with respect to `size`.
        let (a, log_jacobian) = match self.size {
            Size::Aftershocks => (size.exp() / (exposure + 1.0), 0.0),
            Size::Rho => (1.0 / (1.0 + (-size).exp()) / productivity.rho(), -size.exp().ln_1p()),
        };
        productivity.a = a;
        let own_terms = log_jacobian - a * exposure
            + productivity.law().log_likelihood(self.excess)
            + priors.productivity.on_log_scale(&productivity, self.stationary)
            + priors.p.on_log_scale(log_p)
            + priors.c.on_log_scale(log_c);
        if !own_terms.is_finite() {
            return None;
        }
        let mut triggered = vec![0.0; events.fitted_times().len()];
        lomax.trace(&events.times, a, &growths, events.fitted_times(), &mut triggered, None);
        Some(Point { coordinates: coordinates.clone(), productivity, lomax, triggered, own_terms })
    }

    /// The Laplace approximation, searched for from a random start.
    fn approximate(&self, background: &dyn BackgroundSampler, rng: &mut Rng) -> Gaussian {
        let events = self.setting.events;
        let (log_level, psi) = (background.level().ln(), self.excess.estimate());
        let size = if self.size == Size::Rho { 0.0 } else { log_level };
        let [b, p, c] =
            [0.4 * psi, 0.3, events.gap_quantile(0.1)].map(|x| random::jitter(x, rng).ln());
        let start = dvector![log_level, size, b.min((0.9 * psi).ln()), p, c, psi.ln()];
        find_mode(Gaussian::round(start, self.excess.width()), |coordinates| {
            self.point(coordinates).map_or(f64::NEG_INFINITY, |point| point.log_density(background))
        })
    }

    /// A random point of `shape` with a positive density, unless those are rare.
    fn scatter(
        &self,
        shape: &Gaussian,
        background: &dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Option<Point> {
        (0..STARTING_TRIES)
            .filter_map(|_| self.point(&shape.point(&shape.mean.map(|_| random::normal(rng)))))
            .find(|point| point.log_density(background).is_finite())
    }
}

pub struct Sampler<'a> {
    posterior: Posterior<'a>,
    point: Point,
    moves: Elliptical,
}

impl<'a> Sampler<'a> {
    pub fn new(
        model: &'a EtasModel,
        setting: Setting<'a>,
        background: &mut dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Result<Self> {
        let excess = Excess::of(setting.events, model.bounds.min);
        let mut posterior =
            Posterior { model, setting, excess, size: Size::Aftershocks, stationary: false };
        let mut shape = posterior.approximate(background, rng);
        posterior.stationary = model.stationary;
        let mut start = posterior.scatter(&shape, background, rng);
        if model.stationary && start.is_none() {
            posterior.size = Size::Rho;
            shape = posterior.approximate(background, rng);
            start = posterior.scatter(&shape, background, rng);
        }
        setting.control.check()?;
        let point = start.ok_or_else(|| {
            Error::Invalid(
                "no ETAS parameters with a positive density were found: check the priors".into(),
            )
        })?;
        background.set_level(point.coordinates[0].exp());
        Ok(Self { posterior, point, moves: Elliptical::new(shape) })
    }
}

impl ExcitationSampler for Sampler<'_> {
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng) {
        self.point.coordinates[0] = background.level().ln();
        let height = self.point.log_density(background);
        let moved = self.moves.update(&self.point.coordinates, height, phase, rng, |coordinates| {
            self.posterior.point(coordinates).map(|point| (point.log_density(background), point))
        });
        if let Some(point) = moved {
            background.set_level(point.coordinates[0].exp());
            self.point = point;
        }
    }

    fn triggered(&self) -> &[f64] {
        &self.point.triggered
    }

    fn record(&mut self, draw: &mut Draw) {
        self.point.productivity.record(draw);
        draw.set("p", self.point.lomax.p);
        draw.set("c", self.point.lomax.c);
    }
}
