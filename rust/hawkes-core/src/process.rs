//! A marked Hawkes process with all its parameters known.

use crate::background::Background;
use crate::excitation::Excitation;
use crate::magnitudes::Magnitudes;
use crate::{Events, simd};

pub struct Process {
    pub background: Box<dyn Background>,
    pub excitation: Box<dyn Excitation>,
    pub magnitudes: Box<dyn Magnitudes>,
}

impl Process {
    /// The background and the triggered intensity at the sorted times `at`, in events a day.
    pub fn intensity_parts(&self, events: &Events, at: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut triggered = vec![0.0; at.len()];
        self.excitation.trace(events, at, &mut triggered, None);
        (self.background.rates(at), triggered)
    }

    /// The intensity at the sorted times `at`, and its integral from `at[0]` to each of them.
    pub fn intensity_and_integral(&self, events: &Events, at: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut rates, mut integrals) = (vec![0.0; at.len()], vec![0.0; at.len()]);
        self.excitation.trace(events, at, &mut rates, Some(&mut integrals));
        simd::add_scaled(&mut rates, 1.0, &self.background.rates(at));
        simd::add_scaled(&mut integrals, 1.0, &self.background.integrals(at));
        let start = integrals.first().copied().unwrap_or(0.0);
        integrals.iter_mut().for_each(|integral| *integral -= start);
        (rates, integrals)
    }

    /// Σ log λ(tᵢ) − ∫λ over the window: the log-likelihood of the times.
    pub fn log_likelihood(&self, events: &Events) -> f64 {
        let (background, triggered) = self.intensity_parts(events, events.fitted_times());
        simd::sum_ln(1.0, &background, 1.0, &triggered)
            - self.background.integrals(&[events.duration])[0]
            - self.excitation.expected_count(events)
    }
}
