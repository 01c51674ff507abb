//! One Markov chain: a pure function of the events, the model, the seed and the chain's index.

use crate::error::require;
use crate::excitation::Setting;
use crate::mcmc::Phase;
use crate::random::{self, Purpose};
use crate::{Control, Draw, Events, Model, Result};

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    /// Steps that tune the sampler and are thrown away.
    pub warmup: usize,
    /// Steps that each end in a kept draw.
    pub draws: usize,
    /// Sweeps in a step.
    pub thin: usize,
}

/// Run a chain, counting each step on `control`.
pub fn run(
    model: &Model,
    events: &Events,
    schedule: Schedule,
    seed: u64,
    index: u64,
    control: &Control,
) -> Result<Vec<Draw>> {
    let Schedule { warmup, draws, thin } = schedule;
    require(events.duration > 0.0, || "the window has no length".into())?;
    let rng = &mut random::stream(seed, Purpose::Chain, index);
    let mut background = model.background.sampler(events, rng);
    let mut excitation =
        model.excitation.sampler(Setting { events, control }, &mut *background, rng)?;

    let mut kept = Vec::with_capacity(draws);
    for step in 0..warmup + draws {
        for sweep in step * thin..(step + 1) * thin {
            let phase = Phase { sweep, warmup: warmup * thin };
            excitation.update(&mut *background, phase, rng);
            background.update(excitation.triggered(), phase, rng);
            control.check()?;
        }
        if step >= warmup {
            let mut draw = Draw::default();
            excitation.record(&mut draw);
            background.record(&mut draw);
            model.add_branching_ratios(&mut draw)?;
            kept.push(draw);
        }
        control.step()?;
    }
    Ok(kept)
}
