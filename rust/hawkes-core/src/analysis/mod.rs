//! What is computed from a process, written once for every model.

pub mod decluster;
pub mod functionals;
pub mod simulate;
