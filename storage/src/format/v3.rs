//! The postcard structs of store format 3. Each follows the struct of the same name in format 2, or
//! in format 1 if format 2 has none. **Frozen: never change this file's types.**
//!
//! Each field means what it does in the type of the same name in [`crate::metadata`].

use serde::{Deserialize, Serialize};

use super::v1::{FileRef, RestorePoint, SectionRef};

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub id: u64,
    pub is_backup: bool,
    pub parent: Option<Parent>,
    /// Format 1's manifest has the files of its names.
    pub generation: Generation,
    pub older_generations: Vec<OlderGeneration>,
    /// Format 2 has the rest of the remembered columns.
    pub encoding: Option<String>,
    pub retired: Vec<RestorePoint>,
    pub overrules: Vec<RestorePoint>,
    pub dataset: Option<String>,
    pub other_datasets: Vec<DatasetColumns>,
    pub kinds: Vec<KeyKind>,
    pub receipts: u64,
    pub last_receipt_key: Option<[u8; 16]>,
}

#[derive(Serialize, Deserialize)]
pub struct DatasetColumns {
    pub name: Option<String>,
    pub id: String,
    pub keys: Vec<String>,
    pub width: Option<u32>,
}

#[derive(Serialize, Deserialize)]
pub struct KeyKind {
    pub name: String,
    pub cleaning: Cleaning,
    pub is_unique: bool,
    pub is_joined: bool,
    pub since: u64,
}

#[derive(Serialize, Deserialize)]
pub enum Cleaning {
    AsWritten,
    Lower,
    Digits,
}

#[derive(Serialize, Deserialize)]
pub struct Generation {
    pub number: u64,
    pub first_version: u64,
    pub placement: Option<PlacementRef>,
    pub erased: u64,
}

#[derive(Serialize, Deserialize)]
pub struct OlderGeneration {
    pub names: FileRef,
    pub added_names: Option<FileRef>,
    pub rest: Generation,
}

#[derive(Serialize, Deserialize)]
pub struct PlacementRef {
    pub file: FileRef,
    pub near_below: u32,
    pub near_span: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Parent {
    pub id: u64,
    pub version: u64,
}

#[derive(Serialize, Deserialize)]
pub struct RecordHead {
    /// One for each of the head's log positions.
    pub logs: Vec<Option<LogDetails>>,
    /// `None` if both sections are empty.
    pub id_sections: Option<IdSections>,
    /// `None` if it is empty.
    pub overrules: Option<SectionRef>,
    /// `None` if it is empty.
    pub receipts: Option<SectionRef>,
}

#[derive(Serialize, Deserialize)]
pub struct IdSections {
    pub ids: SectionRef,
    pub retired: SectionRef,
}

#[derive(Serialize, Deserialize)]
pub struct VersionFacts {
    pub last_id: i64,
}

#[derive(Serialize, Deserialize)]
pub struct LogDetails {
    pub relative_path: Vec<u8>,
    pub version: u64,
    pub action: String,
    pub columns: u64,
    pub weight: Option<u64>,
    pub only_removes: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Receipt<'a> {
    pub number: u64,
    pub key: [u8; 16],
    pub request: [u8; 16],
    pub version: u64,
    pub bytes_on_disk: u64,
    pub facts: &'a [u8],
}
