//! The increments of one gamma process over a second grid, given those over a first.

use super::erlang::{GammaProcess, Mixture};
use crate::random::{self, Rng};

/// The same gamma process as behind `old`, cut into cells of width `phi`.
///
/// An old cell that holds a new edge is split by a beta bridge, and the process is drawn from its
/// prior past the last old cell. If `old` follows the prior, so does the result.
pub(super) fn rebin(old: &Mixture, phi: f64, process: GammaProcess, rng: &mut Rng) -> Mixture {
    let mut omega = Vec::with_capacity(old.omega.len());
    let mut position = 0.0;
    let mut cell = 0;
    // What the old cell holds between `position` and its end.
    let mut remaining = old.omega[0];
    for new_cell in 1..=old.omega.len() {
        let edge = new_cell as f64 * phi;
        let mut mass = 0.0;
        while position < edge {
            let cell_end = (cell + 1) as f64 * old.phi;
            if cell == old.omega.len() {
                mass += process.increment(edge - position, rng);
                position = edge;
            } else if cell_end <= edge {
                mass += remaining;
                position = cell_end;
                cell += 1;
                remaining = old.omega.get(cell).copied().unwrap_or(0.0);
            } else {
                let (before, after) =
                    (process.shape(edge - position), process.shape(cell_end - edge));
                let part = remaining * random::beta(before, after, rng);
                mass += part;
                remaining -= part;
                position = edge;
            }
        }
        omega.push(mass);
    }
    Mixture { phi, omega }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, rng};

    #[test]
    fn the_prior_is_preserved() {
        let rng = &mut rng();
        let process = GammaProcess { e0: 2.0, b_g0: 4.0 };
        for phi in [0.3, 1.7] {
            let mut draw = || {
                let omega = (0..4).map(|_| process.increment(1.0, rng)).collect();
                rebin(&Mixture { phi: 1.0, omega }, phi, process, rng).omega
            };
            let draws: Vec<Vec<f64>> = (0..40_000).map(|_| draw()).collect();
            let mean = phi / 4.0;
            for j in 0..4 {
                assert_mean(draws.iter().map(|omega| omega[j]), mean);
                assert_mean(draws.iter().map(|omega| (omega[j] - mean).powi(2)), mean / 2.0);
            }
            assert_mean(draws.iter().map(|omega| omega[0] * omega[1]), mean * mean);
        }
    }
}
