//! The postcard structs of store format 2. Each follows the struct of the same name in format 1.
//! **Frozen: never change this file's types.**
//!
//! Each field means what it does in the type of the same name in [`crate::metadata`].

use serde::{Deserialize, Serialize};

use super::v1::{FileRef, RestorePoint, SectionRef};

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub copies: Vec<RestorePoint>,
    pub times: Vec<TimeRun>,
    pub left_out: Vec<RestorePoint>,
    pub columns: RememberedColumns,
    pub max_group: Option<u32>,
}

#[derive(Serialize, Deserialize)]
pub struct RememberedColumns {
    pub id: Option<String>,
    pub keys: Vec<String>,
    pub source: Option<String>,
    pub target: Option<String>,
    pub weight: Option<String>,
    pub width: Option<u32>,
}

#[derive(Serialize, Deserialize)]
pub struct TimeRun {
    pub by_edge: FileRef,
    pub by_time: FileRef,
    pub floor: u64,
}

#[derive(Serialize, Deserialize)]
pub struct RecordHead {
    pub removed: SectionRef,
    pub copies: SectionRef,
    pub times: SectionRef,
    pub records: SectionRef,
    pub left_out: SectionRef,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct VersionFacts {
    pub removed: u32,
    pub extra_copies: Option<u64>,
    pub doubled_bridges: u32,
    /// A stamp; see [`spinney_base::time::stamp`].
    pub clock: u64,
    pub is_timed: bool,
    pub keys: Option<KeyFacts>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct KeyFacts {
    pub present: u32,
    pub most_records: u32,
}
