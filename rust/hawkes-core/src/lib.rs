//! Likelihoods, samplers and simulation for marked Hawkes processes.
//!
//! A model is a [`background`] × an [`excitation`] × a law of [`magnitudes`]. One parameter
//! [`Draw`] of a [`Model`] gives a [`Process`], and everything in [`analysis`] is written once
//! against that. Times are in days since the start of the fit window.

#![forbid(unsafe_code)]

#[macro_use]
pub mod simd;

pub mod analysis;
pub mod background;
pub mod chain;
pub mod control;
pub mod delay;
pub mod draw;
pub mod error;
pub mod events;
pub mod excitation;
pub mod magnitudes;
pub mod mcmc;
pub mod model;
pub mod prior;
pub mod process;
pub mod random;
pub mod rebin;

#[cfg(test)]
mod testing;

pub use control::Control;
pub use draw::Draw;
pub use error::{Error, Result};
pub use events::Events;
pub use model::Model;
pub use process::Process;
