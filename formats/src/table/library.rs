//! Guards calls into the libraries that decode tables, which trust the files that they are given.

use std::fmt::Display;

use spinney_base::panics::catch_panic;
use spinney_base::{Error, Result, error};

use crate::read_memory::Reservation;
use crate::wording::bad_input;

/// Runs a step of a library, which may panic on a damaged file.
pub fn call_library<T, E>(name: &str, step: impl FnOnce() -> Result<T, E>) -> Result<T>
where
    E: std::error::Error + Send + Sync + 'static,
{
    match catch_panic(step) {
        Some(Ok(value)) => Ok(value),
        Some(Err(cause)) => Err(error::caused_by(damaged(name, &cause), cause)),
        None => Err(damaged(name, "its data is malformed")),
    }
}

/// The error for a file that breaks its format.
#[cold]
pub fn damaged(name: &str, cause: impl Display) -> Error {
    let cause = format!("it is damaged or cut short ({cause}); fetch or write it again");
    bad_input(name, cause)
}

/// Holds `bytes` for `what`, or fails with the cap that would do and `other_way`.
pub fn hold(reservation: &mut Reservation, bytes: u64, what: &str, other_way: &str) -> Result<()> {
    if reservation.resize(bytes) {
        return Ok(());
    }
    Err(reservation.refusal(bytes, what, other_way))
}
