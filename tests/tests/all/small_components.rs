//! Deletes in small components need no search and no pass, and give what starting over does.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney::{Batch, Input, Options, Store, Table};

use crate::support::{Heard, Place, compare};

const CLUSTERS: u32 = 150;

/// Weights by their ends.
type Edges = BTreeMap<[u32; 2], i64>;

/// A pair in a random cluster. The clusters have 2 to 24 vertices, and their names interleave.
fn random_pair(rng: &mut Rng) -> [u32; 2] {
    let cluster = rng.u32(..CLUSTERS);
    let later = rng.u32(1..2 + cluster % 23);
    [rng.u32(..later), later].map(|member| member * CLUSTERS + cluster)
}

fn ingest(place: &Place, name: &str, edges: &Edges, options: &Options) -> Store {
    let lines = edges.iter().map(|([u, v], it)| format!("{u} {v} {it}\n"));
    let file = place.write(&format!("{name}.txt"), String::from_iter(lines));
    Store::ingest(
        place.path(name),
        Input::files([file]),
        &Default::default(),
        options,
    )
    .unwrap()
}

/// Deletes, inserts and new weights, with many ties.
fn random_batch(edges: &mut Edges, rng: &mut Rng) -> Batch {
    let mut batch = Batch::new();
    for _ in 0..rng.usize(1..600) {
        let pair = random_pair(rng);
        let [u, v] = pair.map(|end| end.to_string());
        if rng.u8(..3) == 0 {
            let weight = rng.i64(..).rem_euclid(4);
            edges.insert(pair, weight);
            batch.set(&u, &v, weight);
        } else {
            edges.remove(&pair);
            batch.delete(&u, &v);
        }
    }
    batch
}

#[test]
fn the_forest_and_the_blocks_follow_deletes_with_no_search() {
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let mut options = Options::default();
        let tuning = options.tuning();
        // Any search would give up, and leave its work to a pass.
        tuning.search_budget = Some(1);
        tuning.vertices_per_change = 0;
        tuning.least_placed_vertices = [1, u32::MAX][seed as usize % 2];
        tuning.recent_edges = 500;
        let heard = Heard::listen(&mut options);
        let place = Place::new();
        let weighted = |_| (random_pair(&mut rng), i64::from(rng.u8(..4)));
        let mut edges: Edges = (0..2500).map(weighted).collect();
        let store = ingest(&place, "g", &edges, &options);
        let mut writer = store.writer().unwrap();
        for _ in 0..8 {
            heard.take();
            let summary = writer.apply(&random_batch(&mut edges, &mut rng)).unwrap();
            assert!(summary.biconnectivity.is_some() && !heard.take().contains("replacement"));
            store.verify(None).unwrap();
        }

        let fresh = ingest(&place, "fresh", &edges, &Options::default());
        for table in [
            Table::Msf,
            Table::Blocks,
            Table::Bridges,
            Table::CutVertices,
        ] {
            // The rows of `blocks` are in no fixed order.
            let [kept, fresh] = [&store, &fresh].map(|store| {
                let text = compare::export(&store.snapshot(None).unwrap(), table).unwrap();
                BTreeSet::from_iter(text.split(|&byte| byte == b'\n').map(<[u8]>::to_vec))
            });
            assert!(kept == fresh, "seed {seed}: {table:?}");
        }
    }
}
