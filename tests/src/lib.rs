//! The oracle that Spinney is held to, and the random graphs and logs that it is tried on. The tests
//! themselves are in `tests/all`.

pub mod changes;
pub mod clusters;
pub mod networks;
pub mod oracle;
pub mod outages;
pub mod records;
pub mod rules;
pub mod samples;
