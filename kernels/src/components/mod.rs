//! Connected components: found in one pass or by rounds of hooking, labelled, stored and checked.

pub mod check;
pub mod hooking;
pub mod id_rows;
pub mod labels;
pub mod phem_cc;
pub mod range_contraction;
pub mod record_counts;
pub mod stored;

mod largest;
