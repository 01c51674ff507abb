//! The Dirichlet process, as a gamma process divided by its total.
//!
//! The gamma process is a Poisson process of atoms with intensity α0 · e^−γ/γ in the jump γ. Only
//! jumps above [`SMALLEST_JUMP`] are kept, about 8.6 α0 of them, and at least one. The jumps left
//! out hold α0 · 1e-4 on average against a total of α0, whatever α0 is. A fixed number of sticks
//! would instead lose more as α0 grows, and its atoms could not be moved one at a time.

use crate::random::{self, Rng};

pub const SMALLEST_JUMP: f64 = 1e-4;
/// ∫ e^−γ/γ dγ from the smallest jump up: the exponential integral E₁(1e-4).
const ATOMS_PER_ALPHA: f64 = 8.633_224_704_574_705;
/// A jump above this has probability 1e-20.
const LARGEST_JUMP: f64 = 40.0;

#[derive(Debug, Clone, Copy)]
pub struct Atom {
    pub jump: f64,
    /// The log of the uniform's width in days. Under a heavy tail the width itself overflows.
    pub log_width: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct DirichletProcess {
    /// The precision.
    pub alpha0: f64,
    /// The shape of the inverse gamma law of widths.
    pub a0: f64,
    /// Its scale, in days.
    pub b0: f64,
}

pub fn draw_jump(rng: &mut Rng) -> f64 {
    loop {
        let jump = SMALLEST_JUMP * (LARGEST_JUMP / SMALLEST_JUMP).powf(random::uniform(rng));
        if random::accept(-jump, rng) {
            return jump;
        }
    }
}

impl DirichletProcess {
    fn expected_atoms(&self) -> f64 {
        self.alpha0 * ATOMS_PER_ALPHA
    }

    pub fn draw_log_width(&self, rng: &mut Rng) -> f64 {
        self.b0.ln() - random::log_gamma(self.a0, rng)
    }

    fn draw_atom(&self, rng: &mut Rng) -> Atom {
        Atom { jump: draw_jump(rng), log_width: self.draw_log_width(rng) }
    }

    /// The atoms, given that there is at least one.
    pub fn draw_some_atoms(&self, rng: &mut Rng) -> Vec<Atom> {
        let first_arrival = random::exponential(rng) % self.expected_atoms();
        let count = 1 + random::poisson(self.expected_atoms() - first_arrival, rng);
        (0..count).map(|_| self.draw_atom(rng)).collect()
    }

    /// The log of the atoms' intensity, as a function of the log width.
    pub fn log_intensity(&self) -> impl Fn(f64) -> f64 + use<> {
        let (a0, log_b0) = (self.a0, self.b0.ln());
        let constant = self.alpha0.ln() - libm::lgamma(a0);
        move |log_width| constant + a0 * (log_b0 - log_width) - (log_b0 - log_width).exp()
    }

    /// The log probability of at least one atom, on which the prior is conditioned.
    pub fn log_chance_of_atoms(&self) -> f64 {
        (-(-self.expected_atoms()).exp_m1()).ln()
    }

    /// The log density of `atoms`, less terms free of α0, a0 and b0.
    pub fn log_density(&self, atoms: &[Atom]) -> f64 {
        let log_intensity = self.log_intensity();
        atoms.iter().map(|atom| log_intensity(atom.log_width)).sum::<f64>()
            - self.expected_atoms()
            - self.log_chance_of_atoms()
    }

    /// Turn atoms of this process into atoms of `other` with the fewest changes: thin them where
    /// the intensity falls, and add new ones where it rises. The move is its own reverse, so it adds
    /// no term to a Metropolis ratio. Returns the atoms kept, removed and added.
    pub fn convert(&self, atoms: &[Atom], other: &Self, rng: &mut Rng) -> [Vec<Atom>; 3] {
        let (old, new) = (self.log_intensity(), other.log_intensity());
        let gain = |atom: &Atom| new(atom.log_width) - old(atom.log_width);
        let (kept, removed) = atoms.iter().partition(|atom| random::accept(gain(atom), rng));
        let mut added = Vec::new();
        for _ in 0..random::poisson(other.expected_atoms(), rng) {
            let log_width = other.draw_log_width(rng);
            if !random::accept(old(log_width) - new(log_width), rng) {
                added.push(Atom { jump: draw_jump(rng), log_width });
            }
        }
        [kept, removed, added]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, rng};

    /// Under a Dirichlet process G(A) has mean F(A) and variance F(A)(1 − F(A))/(1 + α0).
    #[test]
    fn drawn_and_converted_atoms_give_a_dirichlet_process() {
        let rng = &mut rng();
        let source = DirichletProcess { alpha0: 5.0, a0: 0.4, b0: 0.5 };
        let target = DirichletProcess { alpha0: 3.0, a0: 1.0, b0: 2.0 };
        let below_two = (-1f64).exp();
        for convert in [false, true] {
            let mut share = || {
                let atoms = if convert {
                    let [kept, _, added] =
                        source.convert(&source.draw_some_atoms(rng), &target, rng);
                    [kept, added].concat()
                } else {
                    target.draw_some_atoms(rng)
                };
                let short = atoms.iter().filter(|atom| atom.log_width < 2f64.ln());
                short.map(|atom| atom.jump).sum::<f64>()
                    / atoms.iter().map(|atom| atom.jump).sum::<f64>()
            };
            let shares: Vec<f64> = (0..10_000).map(|_| share()).collect();
            assert_mean(shares.iter().copied(), below_two);
            assert_mean(
                shares.iter().map(|s| (s - below_two).powi(2)),
                below_two * (1.0 - below_two) / 4.0,
            );
        }
    }
}
