//! The truth behind a simulation study: ETAS's productivity with truncated magnitudes, and a mixture
//! of Lomax delays whose shapes and scales are linear in the magnitude.

use serde::Deserialize;

use super::productivity::Productivity;
use super::{BranchingRatios, Excitation, ExcitationModel, ExcitationSampler, Setting};
use crate::background::BackgroundSampler;
use crate::delay::{Delay, Wave};
use crate::magnitudes::gutenberg_richter::GutenbergRichter;
use crate::magnitudes::{Bounds, Magnitudes};
use crate::random::Rng;
use crate::{Draw, Error, Result};

#[derive(Deserialize)]
pub struct Scenario {
    bounds: Bounds,
    delays: Vec<Part>,
}

/// One Lomax law of the mixture. Shape and scale are each `[intercept, slope]` in the magnitude.
#[derive(Clone, Copy, Deserialize)]
struct Part {
    share: f64,
    shape: [f64; 2],
    scale: [f64; 2],
}

impl Part {
    fn shape_and_scale(&self, magnitude: f64) -> (f64, f64) {
        (self.shape[0] + self.shape[1] * magnitude, self.scale[0] + self.scale[1] * magnitude)
    }
}

fn known() -> Error {
    Error::Invalid("a scenario's parameters are known: it has no prior and no posterior".into())
}

impl ExcitationModel for Scenario {
    fn build(&self, draw: &Draw) -> Result<Box<dyn Excitation>> {
        let productivity = Productivity::from_draw(draw, self.bounds)?;
        Ok(Box::new(Truth { productivity, delays: self.delays.clone() }))
    }

    fn magnitudes(&self, draw: &Draw) -> Result<Box<dyn Magnitudes>> {
        Ok(Box::new(GutenbergRichter::truncated(draw.positive("psi")?, self.bounds)))
    }

    fn branching_ratios(&self, draw: &Draw) -> Result<BranchingRatios> {
        let ratios = Productivity::from_draw(draw, self.bounds)?.branching_ratios();
        Ok(BranchingRatios::bounded(ratios.truncated))
    }

    fn draw_prior(&self, _: &mut Draw, _: &mut Rng) -> Result<()> {
        Err(known())
    }

    fn sampler<'a>(
        &'a self,
        _: Setting<'a>,
        _: &mut dyn BackgroundSampler,
        _: &mut Rng,
    ) -> Result<Box<dyn ExcitationSampler + 'a>> {
        Err(known())
    }
}

struct Truth {
    productivity: Productivity,
    delays: Vec<Part>,
}

impl Excitation for Truth {
    fn waves(&self, magnitude: f64, waves: &mut Vec<Wave>) {
        let total = self.productivity.at(magnitude);
        waves.clear();
        waves.extend(self.delays.iter().map(|part| {
            let (shape, scale) = part.shape_and_scale(magnitude);
            Wave { mass: total * part.share, delay: Delay::Lomax { shape, scale } }
        }));
    }

    fn productivity(&self, magnitude: f64) -> f64 {
        self.productivity.at(magnitude)
    }

    fn reach(&self) -> f64 {
        let Bounds { min, max } = self.productivity.bounds;
        let reach = |part: &Part| {
            let (low, high) = (part.shape_and_scale(min), part.shape_and_scale(max));
            low.1.max(high.1) * 1e16f64.powf(1.0 / low.0.min(high.0))
        };
        self.delays.iter().map(reach).fold(0.0, f64::max)
    }
}
