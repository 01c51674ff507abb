//! The log-likelihood of the times with its gradient, by a pass forwards and a pass backwards.
//!
//! Its argument is the vector of *log masses*: for each cell the log of the aftershocks expected of
//! an event at its knot, and last the log of the background's level.

use nalgebra::{DMatrix, DVector};

use super::grid::Grid;
use crate::Events;
use crate::background::BackgroundSampler;
use crate::simd::{self, Lanes, Simd};

/// The information matrix is estimated from at most about this many events.
const INFORMATION_EVENTS: usize = 20_000;

pub struct Likelihood<'a> {
    grid: &'a Grid,
    events: &'a Events,
    /// exp(−rate · gap) for the gap before each event. The rates never change, so this is worth
    /// its memory: it leaves no exponential to take in either pass.
    decays: Vec<f64>,
    /// For each magnitude class and term, the sum over its events of the share inside the window.
    exposures: Vec<f64>,
}

pub struct Evaluation {
    pub value: f64,
    pub gradient: DVector<f64>,
    /// The derivative with respect to b, which sets the productivity outside the knots.
    pub by_b: f64,
    /// The triggered intensity at each fitted event.
    pub triggered: Vec<f64>,
}

impl<'a> Likelihood<'a> {
    pub fn new(grid: &'a Grid, events: &'a Events) -> Self {
        let (rates, width) = (&grid.padded_rates, grid.padded_rates.len());
        let mut decays = vec![1.0; events.times.len() * width];
        for (row, pair) in decays.chunks_exact_mut(width).skip(1).zip(events.times.windows(2)) {
            simd::exp_scaled(rates, pair[0] - pair[1], 0.0, row);
        }
        let mut exposures = vec![0.0; events.classes.len() * width];
        for (&time, &class) in events.times.iter().zip(&events.class_of) {
            let (opens, closes) = events.lags_in_window(time);
            for (exposure, rate) in exposures[class * width..].iter_mut().zip(rates) {
                *exposure -= (-rate * opens).exp() * (-rate * (closes - opens)).exp_m1();
            }
        }
        Self { grid, events, decays, exposures }
    }

    pub fn evaluate(
        &self,
        log_masses: &DVector<f64>,
        b: f64,
        background: &dyn BackgroundSampler,
    ) -> Evaluation {
        let (grid, events) = (self.grid, self.events);
        let level = log_masses[grid.cells()].exp();
        let rescale = level / background.level();
        let rows = grid.rows(log_masses.as_slice(), b, &events.classes);

        let mut triggered = vectorised!(|simd| self.forwards(simd, &rows));
        triggered.drain(..events.history);
        let mut inverses = vec![0.0; events.history];
        inverses.extend(
            background.rates().iter().zip(&triggered).map(|(mu, e)| 1.0 / (rescale * mu + e)),
        );
        let mut by_row = vectorised!(|simd| self.backwards(simd, &inverses));

        // One pass over the classes, since there can be as many of them as of events.
        let width = grid.padded_rates.len();
        let (mut gradient, mut by_b) = (DVector::zeros(log_masses.len()), 0.0);
        let mut expected = vec![0.0; width];
        vectorised!(|_simd| for (class, &magnitude) in events.classes.iter().enumerate() {
            let slopes = &mut by_row[class * width..][..width];
            let (masses, exposures) =
                (&rows[class * width..][..width], &self.exposures[class * width..][..width]);
            for l in 0..width {
                expected[l] += masses[l] * exposures[l];
                slopes[l] = masses[l] * (slopes[l] - exposures[l]);
            }
            if grid.overhang(magnitude) != 0.0 {
                by_b += grid.overhang(magnitude) * slopes.iter().sum::<f64>();
            }
            for (knot, hat) in grid.hats(magnitude) {
                let cells = &mut gradient.as_mut_slice()[knot * grid.terms..][..grid.terms];
                cells.iter_mut().zip(&*slopes).for_each(|(cell, slope)| *cell += hat * slope);
            }
        });
        let value = simd::sum_ln(rescale, background.rates(), 1.0, &triggered)
            - level
            - simd::sum(&expected);
        gradient[grid.cells()] =
            rescale * simd::dot(&inverses[events.history..], background.rates()) - level;
        Evaluation { value, gradient, by_b, triggered }
    }

    /// Whether `event` is the first at its time. Those tied with it share its intensity.
    #[inline(always)]
    fn follows_a_gap(&self, event: usize) -> bool {
        event > 0 && self.events.times[event] > self.events.times[event - 1]
    }

    /// The triggered intensity at every event, history included.
    #[inline(always)]
    fn forwards<S: Simd>(&self, simd: S, rows: &[f64]) -> Vec<f64> {
        let (rates, width, lanes) =
            (&self.grid.padded_rates, self.grid.padded_rates.len(), Lanes::<S>::WIDTH);
        let mut pending = vec![0.0; width];
        let mut triggered = vec![0.0; self.events.times.len()];
        let mut current = 0.0;
        for (event, decays) in self.decays.chunks_exact(width).enumerate() {
            let row = &rows[self.events.class_of[event] * width..][..width];
            let mut sum = Lanes::splat(simd, 0.0);
            let inputs = decays
                .chunks_exact(lanes)
                .zip(rates.chunks_exact(lanes))
                .zip(row.chunks_exact(lanes));
            for (pending, ((decay, rate), mass)) in pending.chunks_exact_mut(lanes).zip(inputs) {
                let left = Lanes::load(simd, pending) * Lanes::load(simd, decay);
                sum = left.mul_add(Lanes::load(simd, rate), sum);
                (left + Lanes::load(simd, mass)).store(pending);
            }
            if self.follows_a_gap(event) {
                current = sum.sum();
            }
            triggered[event] = current;
        }
        triggered
    }

    /// The derivative of Σ log λ by each class's row, given 1/λ at each event (0 for history).
    #[inline(always)]
    fn backwards<S: Simd>(&self, simd: S, inverses: &[f64]) -> Vec<f64> {
        let (rates, width, lanes) =
            (&self.grid.padded_rates, self.grid.padded_rates.len(), Lanes::<S>::WIDTH);
        let mut by_row = vec![0.0; self.exposures.len()];
        // Σ rate · exp(−rate · lag) / λ over the strictly later events.
        let mut later = vec![0.0; width];
        let mut tied = 0.0;
        for (event, decays) in self.decays.chunks_exact(width).enumerate().rev() {
            tied += inverses[event];
            let joining = Lanes::splat(
                simd,
                if self.follows_a_gap(event) { std::mem::take(&mut tied) } else { 0.0 },
            );
            let row = &mut by_row[self.events.class_of[event] * width..][..width];
            let inputs = decays.chunks_exact(lanes).zip(rates.chunks_exact(lanes));
            for ((later, row), (decay, rate)) in
                later.chunks_exact_mut(lanes).zip(row.chunks_exact_mut(lanes)).zip(inputs)
            {
                let sum = Lanes::load(simd, later);
                (Lanes::load(simd, row) + sum).store(row);
                (Lanes::load(simd, rate).mul_add(joining, sum) * Lanes::load(simd, decay))
                    .store(later);
            }
        }
        by_row
    }

    /// Σ s sᵀ over the fitted events, where s holds the shares of an event's intensity that are due
    /// to each cell and to the background. It stands for minus the Hessian, and only guides moves.
    pub fn information(
        &self,
        log_masses: &DVector<f64>,
        b: f64,
        background: &dyn BackgroundSampler,
    ) -> DMatrix<f64> {
        const BLOCK: usize = 256;
        let (grid, events, size) = (self.grid, self.events, log_masses.len());
        let rows = grid.rows(log_masses.as_slice(), b, &events.classes);
        let rescale = log_masses[grid.cells()].exp() / background.level();
        let stride = events.fitted_times().len().div_ceil(INFORMATION_EVENTS).max(1);

        let mut information = DMatrix::zeros(size, size);
        let mut absorb = |columns: &mut Vec<f64>| {
            let block = DMatrix::from_vec(size, columns.len() / size, std::mem::take(columns));
            information.gemm(stride as f64, &block, &block.transpose(), 1.0);
        };
        let mut columns = Vec::new();
        // The intensity due to each cell, from the `added` events so far.
        let (mut intensities, mut added) = (vec![0.0; size], 0);
        for (event, decays) in self.decays.chunks_exact(grid.padded_rates.len()).enumerate() {
            if self.follows_a_gap(event) {
                for &class in &events.class_of[added..event] {
                    let row = &rows[class * grid.padded_rates.len()..];
                    for (knot, hat) in grid.hats(events.classes[class]) {
                        for (l, rate) in grid.rates().iter().enumerate() {
                            intensities[knot * grid.terms + l] += hat * row[l] * rate;
                        }
                    }
                }
                added = event;
                for knot in intensities.chunks_exact_mut(grid.terms) {
                    knot.iter_mut()
                        .zip(decays)
                        .for_each(|(value, decay)| *value = flush(*value * decay));
                }
            }
            if event >= events.history && event.is_multiple_of(stride) {
                intensities[grid.cells()] = rescale * background.rates()[event - events.history];
                let total = simd::sum(&intensities);
                columns.extend(intensities.iter().map(|value| flush(value / total)));
                if columns.len() == BLOCK * size {
                    absorb(&mut columns);
                }
            }
        }
        absorb(&mut columns);
        information
    }
}

/// Zero in place of a value so small that its products would be subnormal, and slow.
fn flush(value: f64) -> f64 {
    if value > 1e-40 { value } else { 0.0 }
}
