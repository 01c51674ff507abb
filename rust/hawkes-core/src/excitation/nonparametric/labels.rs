//! Exact draws of each event's parent and cell.

use super::basis::Basis;
use super::stages::{StageMasses, Stages};
use crate::background::is_background;
use crate::delay::poisson_probabilities;
use crate::excitation::memory::Memory;
use crate::random::{self, Rng};
use crate::{Events, simd};

/// What the weights' posterior needs to know of one aftershock.
#[derive(Debug, Clone, Copy)]
pub struct Label {
    pub stage: usize,
    pub power: usize,
    /// log u of the parent's magnitude.
    pub log_rescaled: f64,
    /// Days since the parent.
    pub lag: f64,
}

/// The current excitation, as the labels' distribution needs it.
pub struct Labeller<'a> {
    pub events: &'a Events,
    pub theta: f64,
    pub basis: &'a Basis,
    pub nu: &'a [f64],
    pub masses: &'a StageMasses,
}

impl Labeller<'_> {
    /// The labels of those fitted events that are drawn to be aftershocks.
    pub fn draw(&self, background: &[f64], triggered: &[f64], rng: &mut Rng) -> Vec<Label> {
        let Self { events, theta, basis, nu, masses } = *self;
        let (stages, powers) = (masses.stages, basis.exponents.len());
        let states = self.states();
        let (mut by_stage, mut by_power) = (vec![0.0; stages], vec![0.0; powers]);
        let mut labels = Vec::new();
        let mut earlier = 0;
        for (i, &time) in events.fitted_times().iter().enumerate() {
            while events.times[earlier] < time {
                earlier += 1;
            }
            if is_background(background[i], triggered[i], rng) {
                continue;
            }
            // The intensity at `time` that is due to events up to j rises with j, so the parent
            // can be found by bisection, however far back it is.
            let target = random::uniform(rng) * triggered[i] * theta;
            let parent = first_from_the_end(earlier, |j| {
                poisson_probabilities((time - events.times[j]) / theta, &mut by_stage);
                simd::dot(&by_stage, &states[j * stages..][..stages]) >= target
            });

            let lag = time - events.times[parent];
            poisson_probabilities(lag / theta, &mut by_stage);
            multiply(&mut by_stage, masses.row(events.class_of[parent]));
            let stage = random::categorical(&by_stage, rng);
            basis.values(events.magnitudes[parent], &mut by_power);
            multiply(&mut by_power, &nu[stage * powers..]);
            let power = random::categorical(&by_power, rng);
            labels.push(Label {
                stage,
                power,
                lag,
                log_rescaled: basis.log_rescaled(events.magnitudes[parent]),
            });
        }
        labels
    }

    /// The recursion's state just after each event.
    fn states(&self) -> Vec<f64> {
        let times = &self.events.times;
        let mut memory = Stages::new(self.theta, self.masses, self.events);
        let mut states = Vec::with_capacity(times.len() * self.masses.stages);
        vectorised!(|simd| for event in 0..times.len() {
            if event > 0 {
                memory.decay(simd, times[event] - times[event - 1]);
            }
            memory.add(simd, event);
            states.extend_from_slice(memory.state());
        });
        states
    }
}

fn multiply(values: &mut [f64], factors: &[f64]) {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
}

/// The first index below `count` at which `holds`, given that it holds from there on and at
/// `count - 1`. The cost is logarithmic in the distance from the end.
fn first_from_the_end(count: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, count - 1);
    let mut stride = 1;
    while low < high {
        let probe = high.saturating_sub(stride).max((low + high) / 2);
        if holds(probe) {
            high = probe
        } else {
            low = probe + 1
        }
        stride = stride.saturating_mul(2);
    }
    high
}

#[cfg(test)]
mod tests {
    use super::first_from_the_end;

    #[test]
    fn the_search_finds_every_position() {
        for count in 1..40 {
            for first in 0..count {
                assert_eq!(first_from_the_end(count, |j| j >= first), first);
            }
        }
    }
}
