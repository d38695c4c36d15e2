//! Tests of stored names as a whole, against a list of strings.

use std::collections::BTreeSet;
use std::sync::Arc;

use spinney_base::{NONE, Name};

use super::integer_table::IntegerTable;
use super::text_table::TextTable;
use super::{NameFile, VertexNames};
use crate::disk::OsDisk;
use crate::file::PackedColumn;
use crate::folder::{Folder, SizeLimits};
use crate::metadata::{NamesFooter, SealedKind};
use crate::name_sort::{SortedNames, SortedNamesWriter, unpack};
use crate::scratch::{Scratch, tiny_scratch};

fn folder_in(place: &tempfile::TempDir) -> Folder {
    let disk = Arc::new(OsDisk::VOLATILE);
    Folder::new(disk, place.path(), None, SizeLimits::default())
}

/// Distinct names of every class, in random order.
fn random_names(rng: &mut fastrand::Rng, count: usize) -> Vec<String> {
    let mut names = BTreeSet::new();
    while names.len() < count {
        names.insert(match rng.u32(..6) {
            0 => rng.i64(-300..0).to_string(),
            1 => rng.u64(..500).to_string(),
            2 => rng.u64(u64::MAX - 500..).to_string(),
            3 => format!("{}{}", "é".repeat(rng.usize(1..60)), rng.u8(..)),
            _ => format!("v{}", rng.u16(..)),
        });
    }
    let mut names: Vec<_> = names.into_iter().collect();
    rng.shuffle(&mut names);
    names
}

fn spooled(scratch: &Scratch, names: &[impl AsRef<str>]) -> SortedNames {
    let mut writer = SortedNamesWriter::new(scratch);
    for name in names {
        writer.push(Name::new(name.as_ref())).unwrap();
    }
    writer.finish().unwrap()
}

fn stored(folder: &Folder, scratch: &Scratch, names: &[impl AsRef<str>]) -> VertexNames {
    let base = NameFile::write_sorted(folder, scratch, &spooled(scratch, names)).unwrap();
    VertexNames::new(base, None, names.len() as u32)
}

fn assert_holds(names: &VertexNames, scratch: &Scratch, expected: &[String]) {
    let expected: Vec<Name<'_>> = expected.iter().map(|text| Name::new(text)).collect();
    assert_eq!(names.count() as usize, expected.len());
    for (&name, v) in expected.iter().zip(0..) {
        assert_eq!(names.name(v).unwrap(), name);
        assert_eq!(names.find(name).unwrap(), Some(v));
    }
    assert_eq!(names.find(Name::Text("absent")).unwrap(), None);
    let texts = Vec::from_iter(expected.iter().map(Name::to_string));
    let sought = Vec::from_iter(
        texts
            .iter()
            .map(String::as_str)
            .chain(["absent", "-999", "999"]),
    );
    let mut found = vec![0; sought.len()];
    names.find_all(&sought, &mut found).unwrap();
    assert!(found.into_iter().eq((0..names.count()).chain([NONE; 3])));
    names.check(scratch).unwrap();

    let backwards: Vec<u32> = (0..names.count()).rev().collect();
    let mut gathered = names
        .gather(scratch, scratch.spool(&backwards).unwrap())
        .unwrap();
    let values = gathered.take(expected.len()).unwrap();
    assert!(
        unpack(&values)
            .map(Result::unwrap)
            .eq(expected.iter().rev().copied())
    );
    let bound = names.payload_bytes(0..expected.len() as u64).unwrap();
    assert!(bound >= values.payload.len() as u64);

    let mut sorted = expected.clone();
    sorted.sort();
    let rank = |name| sorted.binary_search(name).unwrap() as u32;
    let ranks = (sorted != expected).then(|| expected.iter().map(rank).collect::<Vec<_>>());
    let found = names.external_ranks(scratch).unwrap();
    assert_eq!(found.map(|ranks| ranks.to_array().unwrap().to_vec()), ranks);
}

#[test]
fn names_come_back_from_files_scratch_files_and_memory() {
    let place = tempfile::tempdir().unwrap();
    let folder = folder_in(&place);
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let scratch = tiny_scratch([16, 300, 1 << 20][seed as usize % 3]);
        let count = rng.usize(..if seed < 24 { 20 } else { 400 });
        let mut all = random_names(&mut rng, count);
        let sorted = rng.usize(..=count);
        let in_order = if seed % 5 == 0 { count } else { sorted };
        all[..in_order].sort_by(|a, b| Name::new(a).cmp(&Name::new(b)));

        let mut writer = stored(&folder, &scratch, &all[..sorted]);
        let mut reader = stored(&folder, &scratch, &all[..sorted]);
        assert_holds(&writer, &scratch, &all[..sorted]);
        for end in [sorted.midpoint(count), count] {
            let first = writer.count();
            writer.extend(&all[first as usize..end]);
            let section = writer.encode_section(first).unwrap();
            reader
                .apply_section(&section, &folder, &scratch, 400)
                .unwrap();
            assert!(reader.recent_bytes() <= 400);
            assert_holds(&reader, &scratch, &all[..end]);

            let added = reader.checkpoint(&folder, &scratch).unwrap();
            let added = added.map(|file| NameFile::open(&folder, file.identity()).unwrap());
            let base = reader.files().next().unwrap().clone();
            let earlier = VertexNames::new(base, added, first);
            assert_holds(&earlier, &scratch, &all[..first as usize]);
        }
        assert_holds(&reader, &scratch, &all);
    }
}

fn assert_fails(names: &VertexNames, cause: &str) {
    let message = names.check(&tiny_scratch(300)).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn the_check_finds_disorder_and_repeats() {
    let place = tempfile::tempdir().unwrap();
    let folder = folder_in(&place);
    let scratch = tiny_scratch(300);
    for base in [["a", "c", "b"], ["a", "b", "b"], ["1", "1", "2"]] {
        assert_fails(&stored(&folder, &scratch, &base), "out of order");
    }
    for added in [["x", "7"], ["a", "x"], ["x", "x"]] {
        let mut names = stored(&folder, &scratch, &["7", "a"]);
        for name in added {
            names.extend(&[name]);
        }
        assert_fails(&names, "does not lead");
    }
}

#[test]
fn the_check_agrees_with_searches_on_wrong_slots_and_buckets() {
    let place = tempfile::tempdir().unwrap();
    let folder = folder_in(&place);
    let scratch = tiny_scratch(300);
    let all = ["1", "2", "90", "a", "b", "c"];
    let sorted = spooled(&scratch, &all);
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..300 {
        let mut file = folder.create_sealed(SealedKind::Names).unwrap();
        let mut footer = NamesFooter {
            negatives: IntegerTable::write(&mut file, &scratch, sorted.negatives()).unwrap(),
            naturals: IntegerTable::write(&mut file, &scratch, sorted.naturals()).unwrap(),
            text: TextTable::write(&mut file, &scratch, sorted.text()).unwrap(),
        };
        if round % 10 == 0 {
            let starts = [0, rng.u64(..4), 3];
            footer.naturals.buckets = PackedColumn::write(&mut file, 3, |i| starts[i]).unwrap();
        } else {
            let mut slots = [0, 0, 1, 2, 3 | rng.u64(..16) << 2];
            rng.shuffle(&mut slots);
            footer.text.slots = PackedColumn::write(&mut file, 5, |i| slots[i]).unwrap();
        }
        let identity = file.seal(&footer).unwrap().identity();
        let names = VertexNames::new(NameFile::open(&folder, identity).unwrap(), None, 6);
        let leads = |(name, v)| names.find(Name::new(name)).unwrap() == Some(v);
        assert_eq!(
            names.check(&scratch).is_ok(),
            all.into_iter().zip(0..).all(leads)
        );
    }
}
