//! A model as the caller specifies it: a background and an excitation, with their priors.

use serde::Deserialize;
use serde_json::Value;

use crate::background::{self, BackgroundModel};
use crate::excitation::{self, ExcitationModel};
use crate::random::{self, Purpose};
use crate::{Draw, Error, Process, Result};

pub struct Model {
    pub background: Box<dyn BackgroundModel>,
    /// An excitation comes with its law of magnitudes, because stationarity ties the two together.
    pub excitation: Box<dyn ExcitationModel>,
}

impl Model {
    /// Read `{"background": {"name": ..., ...}, "excitation": {"name": ..., ...}}`, where the other
    /// keys are the fields of the named structs.
    pub fn from_json(text: &str) -> Result<Self> {
        let spec: Value = serde_json::from_str(text).map_err(unreadable)?;
        Ok(Self {
            background: background::from_spec(&spec["background"])?,
            excitation: excitation::from_spec(&spec["excitation"])?,
        })
    }

    pub fn process(&self, draw: &Draw) -> Result<Process> {
        Ok(Process {
            background: self.background.build(draw)?,
            excitation: self.excitation.build(draw)?,
            magnitudes: self.excitation.magnitudes(draw)?,
        })
    }

    /// Draw number `index` from the prior.
    pub fn prior_draw(&self, seed: u64, index: u64) -> Result<Draw> {
        let rng = &mut random::stream(seed, Purpose::Prior, index);
        let mut draw = Draw::default();
        self.background.draw_prior(&mut draw, rng);
        self.excitation.draw_prior(&mut draw, rng)?;
        self.add_branching_ratios(&mut draw)?;
        Ok(draw)
    }

    pub fn add_branching_ratios(&self, draw: &mut Draw) -> Result<()> {
        let ratios = self.excitation.branching_ratios(draw)?;
        draw.set("rho", ratios.whole);
        draw.set("rho_truncated", ratios.truncated);
        Ok(())
    }
}

/// The struct that one part of a specification describes.
pub(crate) fn read<'a, T: Deserialize<'a>>(spec: &'a Value) -> Result<Box<T>> {
    T::deserialize(spec).map(Box::new).map_err(unreadable)
}

fn unreadable(error: serde_json::Error) -> Error {
    Error::Invalid(format!("unreadable model specification: {error}"))
}
