//! ETAS: h(x, κ) = a · exp(b (κ − κ₀)) · Lomax(x | p, c).

mod lomax;
mod sampler;

use serde::Deserialize;

use self::lomax::Lomax;
use super::productivity::{Productivity, ProductivityPriors};
use super::{BranchingRatios, Excitation, ExcitationModel, ExcitationSampler, Setting};
use crate::background::BackgroundSampler;
use crate::delay::{Delay, Wave};
use crate::magnitudes::{Bounds, Magnitudes};
use crate::prior::Prior;
use crate::random::Rng;
use crate::{Draw, Events, Result};

#[derive(Deserialize)]
pub struct EtasModel {
    bounds: Bounds,
    /// Whether the prior is truncated to ρ < 1.
    stationary: bool,
    priors: Priors,
}

#[derive(Deserialize)]
struct Priors {
    #[serde(flatten)]
    productivity: ProductivityPriors,
    p: Prior,
    c: Prior,
}

impl ExcitationModel for EtasModel {
    fn build(&self, draw: &Draw) -> Result<Box<dyn Excitation>> {
        let productivity = Productivity::from_draw(draw, self.bounds)?;
        Ok(Box::new(Etas {
            productivity,
            lomax: Lomax::new(draw.positive("p")?, draw.positive("c")?)?,
        }))
    }

    fn magnitudes(&self, draw: &Draw) -> Result<Box<dyn Magnitudes>> {
        Ok(Productivity::from_draw(draw, self.bounds)?.magnitudes())
    }

    fn branching_ratios(&self, draw: &Draw) -> Result<BranchingRatios> {
        Ok(Productivity::from_draw(draw, self.bounds)?.branching_ratios())
    }

    fn draw_prior(&self, draw: &mut Draw, rng: &mut Rng) -> Result<()> {
        self.priors.productivity.sample(self.bounds, self.stationary, rng)?.record(draw);
        draw.set("p", self.priors.p.sample(rng));
        draw.set("c", self.priors.c.sample(rng));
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

struct Etas {
    productivity: Productivity,
    lomax: Lomax,
}

impl Excitation for Etas {
    fn waves(&self, magnitude: f64, waves: &mut Vec<Wave>) {
        let delay = Delay::Lomax { shape: self.lomax.p, scale: self.lomax.c };
        waves.clear();
        waves.push(Wave { mass: self.productivity.at(magnitude), delay });
    }

    fn productivity(&self, magnitude: f64) -> f64 {
        self.productivity.at(magnitude)
    }

    fn trace(&self, events: &Events, at: &[f64], rates: &mut [f64], integrals: Option<&mut [f64]>) {
        let growths = self.productivity.growths(events);
        self.lomax.trace(&events.times, self.productivity.a, &growths, at, rates, integrals);
    }

    fn expected_count(&self, events: &Events) -> f64 {
        self.productivity.a * self.lomax.exposure(events, &self.productivity.growths(events))
    }
}
