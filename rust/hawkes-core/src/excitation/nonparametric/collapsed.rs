//! The labels' probability with the weights ν integrated out.
//!
//! A cell of shape a, exposure K and n aftershocks contributes
//! (1 + K/c0)^−a · (c0 + K)^−n · Γ(a + n)/Γ(a), times the basis values of its aftershocks.
//!
//! The last factor is a sum over the ways to split the cell's aftershocks into groups, each way
//! weighing Π a · Γ(group size). A *group* is the aftershocks of one atom of the gamma process.
//! Given the groups, each one's power can be summed out by itself. That frees d, which the powers
//! would otherwise pin.

use libm::lgamma;

use super::basis::Basis;
use super::labels::Label;
use crate::random::{self, Rng};
use crate::simd;

/// Aftershocks that share a cell: all those of the cell, or one group.
#[derive(Debug, Clone, Copy)]
pub struct Batch {
    pub stage: usize,
    pub power: usize,
    pub count: f64,
    /// Σ log u of the parents.
    log_rescaled: f64,
}

impl Batch {
    fn of(labels: &[Label]) -> Self {
        let Label { stage, power, .. } = labels[0];
        let log_rescaled = labels.iter().map(|label| label.log_rescaled).sum();
        Self { stage, power, count: labels.len() as f64, log_rescaled }
    }
}

/// Aftershock labels, sorted by cell.
pub struct Cells(Vec<Label>);

impl Cells {
    pub fn new(mut labels: Vec<Label>) -> Self {
        labels.sort_by_key(|label| (label.stage, label.power));
        Self(labels)
    }

    fn each(&self) -> impl Iterator<Item = &[Label]> {
        self.0.chunk_by(|a, b| (a.stage, a.power) == (b.stage, b.power))
    }

    pub fn occupied(&self) -> Vec<Batch> {
        self.each().map(Batch::of).collect()
    }

    /// Split each cell into groups, by the Chinese restaurant process.
    pub fn draw_groups(&self, shapes: &[f64], rng: &mut Rng) -> Vec<Batch> {
        let mut groups: Vec<Batch> = Vec::new();
        let mut group_of: Vec<usize> = Vec::new();
        for cell in self.each() {
            group_of.clear();
            for (seated, label) in cell.iter().enumerate() {
                let pick = random::uniform(rng) * (seated as f64 + shapes[label.stage]);
                if let Some(&group) = group_of.get(pick as usize) {
                    groups[group].count += 1.0;
                    groups[group].log_rescaled += label.log_rescaled;
                    group_of.push(group);
                } else {
                    group_of.push(groups.len());
                    groups.push(Batch::of(&[*label]));
                }
            }
        }
        groups
    }
}

/// log(1 + K/c0) of every cell, which is all that the probabilities need of the exposures.
pub struct Shrinkage {
    log_c0: f64,
    powers: usize,
    cells: Vec<f64>,
    by_stage: Vec<f64>,
}

impl Shrinkage {
    pub fn new(exposures: &[f64], powers: usize, c0: f64) -> Self {
        let mut cells = exposures.to_vec();
        vectorised!(|simd| simd::map(
            simd,
            &mut cells,
            #[inline(always)]
            |k| (k * (1.0 / c0) + 1.0).ln()
        ));
        let by_stage = cells.chunks_exact(powers).map(simd::sum).collect();
        Self { log_c0: c0.ln(), powers, cells, by_stage }
    }

    /// The log probability of the cells' counts, less terms free of c0, b1 and b2.
    pub fn log_probability(&self, occupied: &[Batch], shapes: &[f64]) -> f64 {
        let mut total = -simd::dot(shapes, &self.by_stage);
        for stage in occupied.chunk_by(|a, b| a.stage == b.stage) {
            let shape = shapes[stage[0].stage];
            let (log_shape, log_gamma_shape) = (shape.ln(), lgamma(shape));
            for cell in stage {
                total += if cell.count == 1.0 {
                    log_shape
                } else {
                    lgamma(shape + cell.count) - log_gamma_shape
                };
                total -=
                    cell.count * (self.log_c0 + self.cells[cell.stage * self.powers + cell.power]);
            }
        }
        total
    }

    /// The log probability of the groups with their powers summed out, less terms free of d and b2
    /// and less Σ log(shape) over the groups.
    pub fn log_probability_of_groups(
        &self,
        groups: &[Batch],
        basis: &Basis,
        shapes: &[f64],
    ) -> f64 {
        let mut weights = vec![0.0; self.powers];
        let each =
            |group| self.power_weights(group, basis, &mut weights) + simd::sum(&weights).ln();
        groups.iter().map(each).sum::<f64>() - simd::dot(shapes, &self.by_stage)
    }

    pub fn redraw_powers(&self, groups: &mut [Batch], basis: &Basis, rng: &mut Rng) {
        let mut weights = vec![0.0; self.powers];
        for group in groups {
            self.power_weights(group, basis, &mut weights);
            group.power = random::categorical(&weights, rng);
        }
    }

    /// Write the weight of each power for `group`, and return the log of the factor left out.
    fn power_weights(&self, group: &Batch, basis: &Basis, weights: &mut [f64]) -> f64 {
        let cells = &self.cells[group.stage * self.powers..][..self.powers];
        vectorised!(|simd| {
            for ((weight, exponent), cell) in weights.iter_mut().zip(&basis.exponents).zip(cells) {
                *weight = exponent * group.log_rescaled - group.count * cell;
            }
            let largest = simd::largest(simd, weights);
            simd::map(
                simd,
                weights,
                #[inline(always)]
                |x| (x - largest).exp(),
            );
            largest
        })
    }
}
