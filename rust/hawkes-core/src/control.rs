//! Progress and cancellation, shared between a computation and whoever watches it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

#[derive(Debug, Default)]
pub struct Control {
    steps: AtomicU64,
    cancelled: AtomicBool,
}

impl Control {
    /// Steps finished so far.
    pub fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    /// Ask the computation to stop at its next check.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Count one finished step, then [`check`](Self::check).
    pub fn step(&self) -> Result<()> {
        self.steps.fetch_add(1, Relaxed);
        self.check()
    }
}
