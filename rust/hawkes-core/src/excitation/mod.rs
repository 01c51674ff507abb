//! The excitation h(x, κ): the rate of direct aftershocks `x` days after an event of magnitude κ.
//!
//! A new excitation is one module that implements the three traits here, and one line in
//! `from_spec`.

mod etas;
mod exponentials;
mod memory;
mod multiscale;
mod nonparametric;
mod productivity;
mod scenario;
mod semiparametric;

use serde_json::Value;

use crate::background::BackgroundSampler;
use crate::delay::Wave;
use crate::magnitudes::Magnitudes;
use crate::mcmc::Phase;
use crate::model::read;
use crate::random::Rng;
use crate::{Control, Draw, Error, Events, Result};

pub(crate) fn from_spec(spec: &Value) -> Result<Box<dyn ExcitationModel>> {
    Ok(match spec["name"].as_str() {
        Some("etas") => read::<etas::EtasModel>(spec)?,
        Some("multiscale") => read::<multiscale::MultiscaleModel>(spec)?,
        Some("nonparametric") => read::<nonparametric::NonparametricModel>(spec)?,
        Some("scenario") => read::<scenario::Scenario>(spec)?,
        Some("semiparametric") => read::<semiparametric::SemiparametricModel>(spec)?,
        _ => return Err(Error::Invalid(format!("unknown excitation {}", spec["name"]))),
    })
}

/// A family of excitations and of magnitude laws, with their priors.
pub trait ExcitationModel: Send + Sync {
    fn build(&self, draw: &Draw) -> Result<Box<dyn Excitation>>;

    fn magnitudes(&self, draw: &Draw) -> Result<Box<dyn Magnitudes>>;

    fn branching_ratios(&self, draw: &Draw) -> Result<BranchingRatios>;

    fn draw_prior(&self, draw: &mut Draw, rng: &mut Rng) -> Result<()>;

    /// The start of a chain. It may move the background's level.
    fn sampler<'a>(
        &'a self,
        setting: Setting<'a>,
        background: &mut dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Result<Box<dyn ExcitationSampler + 'a>>;
}

/// What a sampler works on.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub events: &'a Events,
    /// For long searches to check; the chain checks it between sweeps.
    pub control: &'a Control,
}

/// The paper's ρ: the mean number of direct aftershocks of an event.
#[derive(Debug, Clone, Copy)]
pub struct BranchingRatios {
    pub whole: f64,
    /// The same with magnitudes truncated at κ_max. It differs only where they are unbounded.
    pub truncated: f64,
}

impl BranchingRatios {
    fn bounded(ratio: f64) -> Self {
        Self { whole: ratio, truncated: ratio }
    }
}

/// One excitation. Only [`waves`](Self::waves) is required; the rest is there to be made faster.
pub trait Excitation: Send + Sync {
    /// Replace `waves` by the aftershocks of an event of this magnitude: h = Σ mass · density.
    fn waves(&self, magnitude: f64, waves: &mut Vec<Wave>);

    /// The paper's α(κ): the expected number of direct aftershocks.
    fn productivity(&self, magnitude: f64) -> f64 {
        let mut waves = Vec::new();
        self.waves(magnitude, &mut waves);
        waves.iter().map(|wave| wave.mass).sum()
    }

    /// A lag beyond which less than 1e-16 of any event's aftershocks fall.
    fn reach(&self) -> f64 {
        f64::INFINITY
    }

    /// Write the triggered intensity at the sorted times `at` into `rates`, and its integral from
    /// the first event into `integrals`. Both arrive zeroed.
    ///
    /// This version sums over pairs within the reach. A model with a long reach needs a recursion.
    fn trace(
        &self,
        events: &Events,
        at: &[f64],
        rates: &mut [f64],
        mut integrals: Option<&mut [f64]>,
    ) {
        let mut waves = Vec::new();
        // Events out of reach have delivered all their mass; `spent` books it when that happens.
        let mut spent = vec![0.0; at.len() + 1];
        for (&time, &magnitude) in events.times.iter().zip(&events.magnitudes) {
            self.waves(magnitude, &mut waves);
            let first = at.partition_point(|&t| t <= time);
            let last = at.partition_point(|&t| t - time <= self.reach());
            for Wave { mass, delay } in &waves {
                for i in first..last {
                    rates[i] += mass * delay.density(at[i] - time);
                    if let Some(integrals) = &mut integrals {
                        integrals[i] += mass * (1.0 - delay.survival(at[i] - time));
                    }
                }
                spent[last] += mass;
            }
        }
        let mut total = 0.0;
        for (integral, spent) in integrals.into_iter().flatten().zip(spent) {
            total += spent;
            *integral += total;
        }
    }

    /// The integral of the triggered intensity over the window.
    fn expected_count(&self, events: &Events) -> f64 {
        let mut integrals = [0.0; 2];
        self.trace(events, &[0.0, events.duration], &mut [0.0; 2], Some(&mut integrals));
        integrals[1] - integrals[0]
    }
}

/// The excitation's share of a chain's state, with the magnitudes'.
pub trait ExcitationSampler {
    /// One update, given the background. It may move the background's level.
    fn update(&mut self, background: &mut dyn BackgroundSampler, phase: Phase, rng: &mut Rng);

    /// The triggered intensity at each fitted event.
    fn triggered(&self) -> &[f64];

    /// Write the current parameters. A sampler that can diverge also writes `diverging`: whether
    /// it has since the last record.
    fn record(&mut self, draw: &mut Draw);
}
