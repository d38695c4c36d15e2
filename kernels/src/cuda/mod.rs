//! The CUDA backend: a [`crate::pass::Device`] on `cust`, running the kernels in `cuda/kernels.cu`.

mod boruvka_state;
mod breadth_first;
mod double_buffer;
mod driver_loader;
mod forest_steps;
mod gpu;
mod self_check;
mod session;
mod task_state;

pub use gpu::{Gpu, OnFull};
