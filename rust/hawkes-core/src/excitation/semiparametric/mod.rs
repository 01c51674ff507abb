//! ETAS's productivity with any decreasing delay density: g(x) = ∫ Uniform(x | 0, w) dG(w), where G
//! follows a Dirichlet process centred on an inverse gamma law.

mod dirichlet;
mod sampler;
mod uniforms;

use serde::Deserialize;

use self::dirichlet::{Atom, DirichletProcess};
use self::uniforms::Triggers;
use super::productivity::{Productivity, ProductivityPriors};
use super::{BranchingRatios, Excitation, ExcitationModel, ExcitationSampler, Setting};
use crate::background::BackgroundSampler;
use crate::delay::{Delay, Wave};
use crate::error::require;
use crate::magnitudes::{Bounds, Magnitudes};
use crate::prior::Prior;
use crate::random::Rng;
use crate::{Draw, Events, Result};

#[derive(Deserialize)]
pub struct SemiparametricModel {
    bounds: Bounds,
    /// Whether the prior is truncated to ρ < 1.
    stationary: bool,
    priors: Priors,
}

#[derive(Deserialize)]
struct Priors {
    #[serde(flatten)]
    productivity: ProductivityPriors,
    alpha0: Prior,
    a0: Prior,
    b0: Prior,
}

impl Priors {
    fn process_on_log_scale(&self, process: DirichletProcess) -> f64 {
        self.alpha0.on_log_scale(process.alpha0.ln())
            + self.a0.on_log_scale(process.a0.ln())
            + self.b0.on_log_scale(process.b0.ln())
    }
}

impl ExcitationModel for SemiparametricModel {
    fn build(&self, draw: &Draw) -> Result<Box<dyn Excitation>> {
        let log_widths = draw.array("atom_log_width")?;
        let shares = draw.weights("atom_weight", log_widths.len())?;
        let total: f64 = shares.iter().sum();
        require((total - 1.0).abs() < 1e-6, || {
            format!("`atom_weight` must sum to 1, got {total}")
        })?;
        require(log_widths.iter().all(|w| !w.is_nan()), || "`atom_log_width` holds a NaN".into())?;
        // Draws are padded to one length with atoms of no weight.
        let atoms = shares.iter().zip(log_widths).filter(|(share, _)| **share > 0.0);
        let atoms = atoms.map(|(&share, log_width)| (share, log_width.exp())).collect();
        Ok(Box::new(Semiparametric {
            productivity: Productivity::from_draw(draw, self.bounds)?,
            atoms,
        }))
    }

    fn magnitudes(&self, draw: &Draw) -> Result<Box<dyn Magnitudes>> {
        Ok(Productivity::from_draw(draw, self.bounds)?.magnitudes())
    }

    fn branching_ratios(&self, draw: &Draw) -> Result<BranchingRatios> {
        Ok(Productivity::from_draw(draw, self.bounds)?.branching_ratios())
    }

    fn draw_prior(&self, draw: &mut Draw, rng: &mut Rng) -> Result<()> {
        let Priors { productivity, alpha0, a0, b0 } = &self.priors;
        productivity.sample(self.bounds, self.stationary, rng)?.record(draw);
        let process =
            DirichletProcess { alpha0: alpha0.sample(rng), a0: a0.sample(rng), b0: b0.sample(rng) };
        record(process, &process.draw_some_atoms(rng), draw);
        Ok(())
    }

    fn sampler<'a>(
        &'a self,
        setting: Setting<'a>,
        _: &mut dyn BackgroundSampler,
        rng: &mut Rng,
    ) -> Result<Box<dyn ExcitationSampler + 'a>> {
        Ok(Box::new(sampler::Sampler::new(self, setting.events, rng)))
    }
}

fn record(process: DirichletProcess, atoms: &[Atom], draw: &mut Draw) {
    draw.set("alpha0", process.alpha0);
    draw.set("a0", process.a0);
    draw.set("b0", process.b0);
    let total: f64 = atoms.iter().map(|atom| atom.jump).sum();
    draw.set_array("atom_weight", atoms.iter().map(|atom| atom.jump / total).collect());
    draw.set_array("atom_log_width", atoms.iter().map(|atom| atom.log_width).collect());
}

struct Semiparametric {
    productivity: Productivity,
    /// Each uniform's share, and its width in days.
    atoms: Vec<(f64, f64)>,
}

impl Excitation for Semiparametric {
    fn waves(&self, magnitude: f64, waves: &mut Vec<Wave>) {
        let total = self.productivity.at(magnitude);
        let wave = |&(share, width): &(f64, f64)| Wave {
            mass: total * share,
            delay: Delay::Uniform { width },
        };
        waves.clear();
        waves.extend(self.atoms.iter().map(wave));
    }

    fn productivity(&self, magnitude: f64) -> f64 {
        self.productivity.at(magnitude)
    }

    fn trace(
        &self,
        events: &Events,
        at: &[f64],
        rates: &mut [f64],
        mut integrals: Option<&mut [f64]>,
    ) {
        let triggers = Triggers::new(events, self.productivity.growths(events), at);
        for &(share, width) in &self.atoms {
            triggers.add_rates(width, self.productivity.a * share, rates);
            if let Some(integrals) = &mut integrals {
                triggers.add_integrals(width, self.productivity.a * share, integrals);
            }
        }
    }

    fn expected_count(&self, events: &Events) -> f64 {
        let triggers = Triggers::new(events, self.productivity.growths(events), &[]);
        let exposures = self.atoms.iter().map(|&(share, width)| share * triggers.exposure(width));
        self.productivity.a * exposures.sum::<f64>()
    }
}
