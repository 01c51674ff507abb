//! One-dimensional slice sampling (Neal, 2003), for densities that are cheap to evaluate.

use crate::random::{self, Rng};

const MOST_WIDTHS: usize = 20;
const MOST_SHRINKS: usize = 100;

/// One update of `start`. Any `width` is correct; about two standard deviations is quickest.
pub fn slice(
    start: f64,
    width: f64,
    rng: &mut Rng,
    mut log_density: impl FnMut(f64) -> f64,
) -> f64 {
    let level = log_density(start) - random::exponential(rng);
    let mut low = start - width * random::uniform(rng);
    let mut high = low + width;
    let steps_down = (MOST_WIDTHS as f64 * random::uniform(rng)) as usize;
    for _ in 0..steps_down {
        if log_density(low) > level { low -= width } else { break }
    }
    for _ in steps_down + 1..MOST_WIDTHS {
        if log_density(high) > level { high += width } else { break }
    }
    for _ in 0..MOST_SHRINKS {
        let proposal = low + (high - low) * random::uniform(rng);
        if log_density(proposal) > level {
            return proposal;
        }
        if proposal < start { low = proposal } else { high = proposal }
    }
    start
}
