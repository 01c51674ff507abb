//! What can go wrong.

/// Why a computation gave no result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The caller passed something unusable; the text names it.
    #[error("{0}")]
    Invalid(String),
    /// The caller asked to stop, through [`crate::Control`].
    #[error("cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

/// An [`Error::Invalid`] with the given message, unless `condition` holds.
pub fn require(condition: bool, message: impl FnOnce() -> String) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Invalid(message())) }
}
