//! Spinney's graph algorithms. They see vertices as indexes and edges as batches, and open no file.

pub mod bcc;
pub mod blocks;
pub mod cc;
pub mod check;
pub mod components;
pub mod euler;
pub mod forest;
pub mod groups;
pub mod list_rank;
pub mod msf;
pub mod order;
pub mod pass;
pub mod range_min;
pub mod repair;
pub mod total;
pub mod union_find;
