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

/// A system of coordinates. Five are the logs of the background's level, b, p, c/(1 + p) and ψ; the
/// systems differ in what stands for `a`. For large p the data fix c/p, and for small p they fix c.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Size {
    /// The log of the expected number of aftershocks in the window. The data fix that whatever the
    /// other parameters are, which straightens the ridge between a and p.
    Aftershocks,
    /// The logit of ρ, which moves the wall at ρ = 1 out to infinity. It suits data that press
    /// against that wall. A stationary model takes turns with both systems.
    Rho,
}

/// A point of the chain, with all of its density that the background does not affect.
struct Point {
    level: f64,
    productivity: Productivity,
    lomax: Lomax,
    /// The expected aftershocks in the window for each unit of `a`.
    exposure: f64,
    triggered: Vec<f64>,
    own_terms: f64,
}

impl Point {
    fn coordinates(&self, size: Size) -> DVector<f64> {
        let (Productivity { a, b, psi, .. }, Lomax { p, c }) = (self.productivity, self.lomax);
        let size = match size {
            Size::Aftershocks => a * (self.exposure + 1.0),
            Size::Rho => self.productivity.rho() / (1.0 - self.productivity.rho()),
        };
        dvector![self.level, size, b, p, c / (1.0 + p), psi].map(f64::ln)
    }

    /// The log posterior density of the coordinates.
    fn log_density(&self, size: Size, background: &dyn BackgroundSampler) -> f64 {
        // The Jacobian from the parameters' logs: all else is a shear.
        let log_jacobian = if size == Size::Rho { (-self.productivity.rho()).ln_1p() } else { 0.0 };
        simd::sum_ln(self.level / background.level(), background.rates(), 1.0, &self.triggered)
            - self.level
            + background.level_prior(self.level.ln()).0
            + self.own_terms
            + log_jacobian
    }
}

struct Posterior<'a> {
    model: &'a EtasModel,
    setting: Setting<'a>,
    excess: Excess,
}

impl Posterior<'_> {
    /// The point at these coordinates, or nothing where the density is zero.
    fn point(&self, size: Size, coordinates: &DVector<f64>) -> Option<Point> {
        self.setting.control.check().ok()?;
        let (events, priors) = (self.setting.events, &self.model.priors);
        let [level, amount, b, p, scale, psi] = std::array::from_fn(|i| coordinates[i].exp());
        let lomax = Lomax::new(p, scale * (1.0 + p)).ok()?;
        let mut productivity = Productivity { a: 1.0, b, psi, bounds: self.model.bounds };
        let growths = productivity.growths(events);
        let exposure = lomax.exposure(events, &growths);
        productivity.a = match size {
            Size::Aftershocks => amount / (exposure + 1.0),
            Size::Rho => amount / (1.0 + amount) / productivity.rho(),
        };
        let own_terms = productivity.law().log_likelihood(self.excess) - productivity.a * exposure
            + priors.productivity.on_log_scale(&productivity, self.model.stationary)
            + priors.p.on_log_scale(p.ln())
            + priors.c.on_log_scale(lomax.c.ln());
        if !own_terms.is_finite() {
            return None;
        }
        let at = events.fitted_times();
        let mut triggered = vec![0.0; at.len()];
        lomax.trace(&events.times, productivity.a, &growths, at, &mut triggered, None);
        Some(Point { level, productivity, lomax, exposure, triggered, own_terms })
    }

    /// The Laplace approximation, searched for from a random start.
    fn approximate(
        &self,
        size: Size,
        background: &dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Gaussian {
        let (level, psi, gap) =
            (background.level(), self.excess.estimate(), self.setting.events.gap_quantile(0.1));
        let [b, p, c] = [0.4 * psi, 0.3, gap].map(|value| random::jitter(value, rng));
        let amount = if size == Size::Rho { 1.0 } else { level };
        let start = dvector![level, amount, b.min(0.9 * psi), p, c, psi].map(f64::ln);
        find_mode(Gaussian::round(start, self.excess.width()), |coordinates| {
            let point = self.point(size, coordinates);
            point.map_or(f64::NEG_INFINITY, |point| point.log_density(size, background))
        })
    }
}

pub struct Sampler<'a> {
    posterior: Posterior<'a>,
    point: Point,
    moves: Vec<(Size, Elliptical)>,
}

impl<'a> Sampler<'a> {
    pub fn new(
        model: &'a EtasModel,
        setting: Setting<'a>,
        background: &mut dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Result<Self> {
        let posterior =
            Posterior { model, setting, excess: Excess::of(setting.events, model.bounds.min) };
        // The mode is searched for in coordinates that have no wall.
        let size = if model.stationary { Size::Rho } else { Size::Aftershocks };
        let shape = posterior.approximate(size, background, rng);
        let start = [shape.point(&shape.mean.map(|_| random::normal(rng))), shape.mean.clone()]
            .iter()
            .filter_map(|coordinates| posterior.point(size, coordinates))
            .find(|point| point.log_density(size, background).is_finite());
        setting.control.check()?;
        let point = start.ok_or_else(|| {
            Error::Invalid(
                "no ETAS parameters of positive density were found: check the priors".into(),
            )
        })?;
        background.set_level(point.level);

        let mut moves = Vec::new();
        if size == Size::Rho {
            let other =
                shape.mapped(|x| Some(posterior.point(size, x)?.coordinates(Size::Aftershocks)));
            moves.extend(other.map(|shape| (Size::Aftershocks, Elliptical::new(shape))));
        }
        moves.push((size, Elliptical::new(shape)));
        Ok(Self { posterior, point, moves })
    }
}

impl ExcitationSampler for Sampler<'_> {
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng) {
        self.point.level = background.level();
        for (size, moves) in &mut self.moves {
            moves.learn(self.point.coordinates(*size), phase);
        }
        let (size, moves) = &self.moves[phase.sweep % self.moves.len()];
        let height = self.point.log_density(*size, background);
        let moved = moves.update(&self.point.coordinates(*size), height, rng, |coordinates| {
            let point = self.posterior.point(*size, coordinates)?;
            Some((point.log_density(*size, background), point))
        });
        if let Some(point) = moved {
            background.set_level(point.level);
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
