//! Spinney's graph algorithms. They see vertices as indexes and edges as batches, and open no file.
//!
//! Each problem has a folder with its static algorithms, its dynamic ones and its check. A folder
//! uses only those above it in this list:
//!
//! 1. [`primitives`]: data structures and parallel steps.
//! 2. [`pass`]: how a kernel reads all edges, on the CPU and on a device.
//! 3. [`components`]: connected components.
//! 4. [`rooting`]: rooted spanning forests.
//! 5. [`msf`]: the minimum spanning forest.
//! 6. [`biconnectivity`]: blocks, bridges and cut vertices.
//! 7. [`small`]: deletes in small components, which are solved whole.
//! 8. [`cuts`]: the sets of edges whose loss splits a component.
//! 9. [`distributed`]: components and the MSF, as tasks for a cluster.
//! 10. `cuda`: the device for NVIDIA GPUs.

pub mod biconnectivity;
pub mod components;
#[cfg(feature = "cuda")]
pub mod cuda;
pub mod cuts;
pub mod distributed;
pub mod msf;
pub mod pass;
pub mod primitives;
pub mod rooting;
pub mod small;
