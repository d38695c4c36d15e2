//! Sources and load, outages, pairs of edges that cut, and routes.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney::{
    ChangeOptions, ExportOptions, Input, Output, ReplayOptions, Snapshot, Subject, Supply, Table,
};
use spinney_tests::oracle::{self, Graph, Vertex};
use spinney_tests::outages::{self, Loss};
use spinney_tests::samples::{Sample, Weights};

use crate::support::http::Serving;
use crate::support::{Heard, History, Place, assert_says, compare, effort, tiny};

/// A store of plain edges, parallel edges or records, after some batches.
fn history(seed: u64) -> History {
    let weights = match seed % 3 {
        2 => Weights::None,
        _ => Weights::ALL[seed as usize / 3 % 5],
    };
    let shape = |sample: Sample| match seed % 3 {
        2 => sample.into_records(None),
        kind => sample.into_network(kind == 1),
    };
    let mut history = History::of(seed, weights, shape, |_, _| {});
    history.replay(3, &ReplayOptions::default());
    history.store().writer().unwrap().compact(None).unwrap();
    history.replay(4, &ReplayOptions::default());
    history
}

pub fn write_csv(
    place: &Place,
    name: &str,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> Input<'static> {
    let line = |row: Vec<String>| {
        Vec::from_iter(
            row.iter()
                .map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))),
        )
        .join(",")
            + "\n"
    };
    Input::files([place.write(name, String::from_iter(rows.into_iter().map(line)))])
}

fn words(cells: &[&dyn ToString]) -> Vec<String> {
    cells.iter().map(|cell| cell.to_string()).collect()
}

struct RandomSupply {
    sources: BTreeSet<Vertex>,
    /// In eighths.
    load: BTreeMap<Vertex, i64>,
    supply: Supply,
}

impl RandomSupply {
    fn new(place: &Place, snapshot: &Snapshot, graph: &Graph, rng: &mut Rng) -> RandomSupply {
        let count = rng.usize(1..5);
        let sources =
            BTreeSet::from_iter(rng.choose_multiple(graph.vertices.iter().cloned(), count));
        let drawing = graph.vertices.iter().map(|v| (v.clone(), rng.i64(-20..80)));
        let load = BTreeMap::from_iter(drawing.filter(|(_, eighths)| eighths % 3 != 0));
        let listed = [words(&[&"vertex"])]
            .into_iter()
            .chain(sources.iter().map(|v| words(&[v])));
        let loads = load
            .iter()
            .map(|(v, &eighths)| words(&[v, &format!("{:?}", eighths as f64 / 8.0)]));
        let loads = [words(&[&"bus", &"mw"])].into_iter().chain(loads);
        let supply = snapshot.read_supply(
            write_csv(place, "s.csv", listed),
            Some(write_csv(place, "l.csv", loads)),
        );
        RandomSupply {
            sources,
            load,
            supply: supply.unwrap(),
        }
    }

    /// The vertices and the eighths of load that some losses cut off.
    fn cut_off(&self, graph: &Graph, losses: &[Loss]) -> (usize, i64) {
        let dark = outages::cut_off(graph, &self.sources, losses);
        let load = dark.iter().filter_map(|v| self.load.get(v)).sum();
        (dark.iter().filter(|v| v.counts()).count(), load)
    }
}

fn parse_cut_off(cells: &[String]) -> (usize, i64) {
    (
        cells[0].parse().unwrap(),
        (cells[1].parse::<f64>().unwrap() * 8.0) as i64,
    )
}

#[test]
fn weak_points_and_changes_follow_the_supply() {
    for seed in 0..45 * effort() {
        let (history, mut rng) = (history(seed), Rng::with_seed(seed));
        let (store, graph) = (history.store(), &history.sample.graph);
        if graph.vertices.is_empty() {
            continue;
        }
        let newest = store.snapshot(None).unwrap();
        let given = RandomSupply::new(&history.place, &newest, graph, &mut rng);
        let newest = newest.with_supply(&given.supply);

        let blocks = graph.blocks();
        let bridges = graph
            .bridges(&blocks)
            .into_iter()
            .map(|(u, v)| (u, Some(v)));
        let vertices = (&oracle::cut_vertices(&blocks) | &given.sources)
            .into_iter()
            .map(|v| (v, None));
        let expected = bridges
            .chain(vertices)
            .map(|loss| (given.cut_off(graph, std::slice::from_ref(&loss)), loss));
        let mut expected = Vec::from_iter(expected);
        expected.sort_by_key(|((count, load), loss)| (-load, -(*count as i64), loss.clone()));
        let parse = |row: Vec<String>| {
            let other = (!row[1].is_empty()).then(|| row[1].as_str().into());
            (parse_cut_off(&row[2..]), (row[0].as_str().into(), other))
        };
        let found = compare::rows(&newest, Table::WeakPoints)
            .into_iter()
            .map(parse);
        assert_eq!(Vec::from_iter(found), expected);

        let dark = Vec::from_iter(
            history
                .versions
                .iter()
                .map(|graph| outages::unsupplied(graph, &given.sources)),
        );
        // A table with no row has integers.
        let load = |v: &Vertex| match given.load.is_empty() {
            true => "0".to_owned(),
            false => format!(
                "{:?}",
                given
                    .load
                    .get(v)
                    .map_or(0.0, |&eighths| eighths as f64 / 8.0)
            ),
        };
        let listed = Vec::from_iter(dark[dark.len() - 1].iter().map(|v| words(&[v, &load(v)])));
        assert_eq!(compare::rows(&newest, Table::Unsupplied), listed);
        let events = |from: usize, to: usize| {
            let event = |v| {
                words(&[
                    &if dark[to].contains(v) { "new" } else { "gone" },
                    v,
                    &load(v),
                ])
            };
            Vec::from_iter(dark[from].symmetric_difference(&dark[to]).map(event))
        };
        let of_version = |at: usize| {
            events(at - 1, at)
                .into_iter()
                .map(move |row| [words(&[&at]), row].concat())
        };
        let found = compare::changes(
            &store,
            Subject::Unsupplied,
            &ChangeOptions::default().supply(given.supply.clone()),
        );
        assert_eq!(
            found.unwrap(),
            Vec::from_iter((1..dark.len()).flat_map(of_version))
        );
        let first = store.snapshot_at(0).unwrap();
        assert_eq!(
            compare::diff(&newest, &first, Subject::Unsupplied),
            events(dark.len() - 1, 0)
        );
    }
}

/// Some losses at one vertex, or anywhere. A few cases take most of the graph.
fn random_case(graph: &Graph, rng: &mut Rng) -> Vec<Loss> {
    let hub = rng.choice(Vec::from_iter(&graph.vertices)).unwrap();
    let edges = graph.rows().into_iter().map(|((u, v), _)| (v, Some(u)));
    let mut pool = Vec::from_iter(edges.chain(graph.vertices.iter().map(|v| (v.clone(), None))));
    match rng.u32(..3) {
        0 => pool.retain(|(u, v)| u == hub || v.as_ref() == Some(hub)),
        1 => pool.retain(|(u, v)| u == hub || v.is_some()),
        _ => {}
    }
    let count = if rng.u32(..6) == 0 {
        1 + pool.len() / 2
    } else {
        rng.usize(1..5)
    };
    rng.choose_multiple(pool, count)
}

#[test]
fn each_case_cuts_off_what_taking_it_out_does() {
    for seed in 0..45 * effort() {
        let (history, mut rng) = (history(seed), Rng::with_seed(seed));
        let (newest, graph) = (
            history.store().snapshot(None).unwrap(),
            &history.sample.graph,
        );
        if graph.vertices.is_empty() {
            continue;
        }
        let cases = Vec::from_iter((0..30).map(|_| random_case(graph, &mut rng)));
        let mut rows = Vec::from_iter(
            (0..cases.len()).flat_map(|case| cases[case].iter().map(move |loss| (case, loss))),
        );
        if seed % 2 == 0 {
            rng.shuffle(&mut rows);
        }
        let mut order = Vec::from_iter(rows.iter().map(|&(case, _)| case));
        let mut seen = BTreeSet::new();
        order.retain(|&case| seen.insert(case));
        let export = |snapshot: &Snapshot| {
            let cells = |(case, (u, v)): &(usize, &Loss)| {
                words(&[
                    case,
                    u,
                    &v.as_ref().map_or(String::new(), Vertex::to_string),
                ])
            };
            let table = [words(&[&"case", &"source", &"target"])]
                .into_iter()
                .chain(rows.iter().map(cells));
            let how = ExportOptions::default().cases(write_csv(&history.place, "c.csv", table));
            let mut bytes = Vec::new();
            snapshot
                .export_with(Table::Outages, how, Output::stream(&mut bytes))
                .unwrap();
            compare::parse_csv(&bytes)
        };
        let expected = order
            .iter()
            .map(|case| words(&[case, &outages::outside_the_largest(graph, &cases[*case])]));
        assert_eq!(export(&newest), Vec::from_iter(expected));
        let given = RandomSupply::new(&history.place, &newest, graph, &mut rng);
        let found = export(&newest.with_supply(&given.supply));
        let expected = order.iter().map(|&case| given.cut_off(graph, &cases[case]));
        assert_eq!(
            Vec::from_iter(found.iter().map(|row| parse_cut_off(&row[1..]))),
            Vec::from_iter(expected)
        );
    }
}

/// The forest of a wheel is its spokes, so losing the hub leaves a piece for each vertex of the rim.
#[test]
fn a_case_with_too_many_pieces_for_their_words_scans_the_edges() {
    for (rim, scans) in [(60, false), (64, false), (65, true), (300, true)] {
        let spokes = (0..rim).map(|v| (rim, v, 1));
        let wheel = spokes.chain((0..rim).map(|v| (v, (v + 1) % rim, 2)));
        let (place, mut options) = (Place::new(), tiny(&mut Rng::with_seed(rim)));
        let heard = Heard::listen(&mut options);
        let graph =
            Snapshot::load(Input::weighted_edges(wheel), &Default::default(), &options).unwrap();
        let cases =
            format!("case,source,target\nhub,{rim},\narc,{rim},\narc,3,4\narc,10,11\nrim,3,4\n");
        let how = ExportOptions::default().cases(Input::files([place.write("c.csv", cases)]));
        let mut bytes = Vec::new();
        graph
            .export_with(Table::Outages, how, Output::stream(&mut bytes))
            .unwrap();
        assert_eq!(bytes, b"case,cut_off\nhub,0\narc,7\nrim,0\n");
        assert_eq!(heard.take().contains("listing edges"), scans);
    }
}

#[test]
fn cut_pairs_and_routes_are_those_of_the_oracle() {
    for seed in 0..30 * effort() {
        let (history, mut rng) = (history(seed), Rng::with_seed(seed));
        let (newest, graph) = (
            history.store().snapshot(None).unwrap(),
            &history.sample.graph,
        );
        if graph.edges.len() < 400 {
            let groups = outages::cut_pairs(graph).into_iter().enumerate();
            let rows = groups.flat_map(|(number, group)| {
                group
                    .into_iter()
                    .map(move |(u, v)| words(&[&u, &v, &number]))
            });
            assert_eq!(
                compare::rows(&newest, Table::CutPairs),
                Vec::from_iter(rows)
            );
        }
        for u in rng.choose_multiple(&graph.vertices, 3) {
            let distances = graph.distances(u);
            for v in &graph.vertices {
                let route = newest.route(&u.to_string(), &v.to_string()).unwrap();
                assert_eq!(
                    route.as_ref().map(|names| names.len() - 1),
                    distances.get(v).copied()
                );
                let route = Vec::from_iter(
                    route
                        .iter()
                        .flatten()
                        .map(|name| Vertex::from(name.as_str())),
                );
                assert!(route.is_empty() || (&route[0], &route[route.len() - 1]) == (u, v));
                assert!(
                    route
                        .windows(2)
                        .all(|step| graph.edges.contains_key(&oracle::pair(&step[0], &step[1])))
                );
            }
        }
    }
}

/// A plant on a ring, whose heaviest line closes it, and a spur.
fn grid() -> Place {
    let place = Place::new();
    place.write("g.txt", "plant a 1\na b 1\nb plant 9\nb c 1\nc d 1\n");
    place.write("s.txt", "plant\n");
    place.write("l.csv", "bus,mw\nc,0.1\nd,0.1\nd,0.1\nb,\n");
    place.write(
        "c.csv",
        "case,source,target\nring,a,b\nbus,a,\nring,b,plant\n",
    );
    place.run("ingest g g.txt");
    place
}

#[test]
fn sources_apply_at_a_threshold_in_a_what_if_and_on_a_file() {
    let place = grid();
    let outages = "case,cut_off,load\nring,3,0.30000000000000004\nbus,0,0.0\n";
    assert_eq!(
        place.run("export g.txt outages --cases c.csv --sources s.txt --load l.csv"),
        outages
    );
    let bus = "case,source,target\nbus,a,\n";
    assert_eq!(
        place.pipe(
            "export g outages --cases - --sources s.txt --threshold 5",
            bus
        ),
        "case,cut_off\nbus,3\n"
    );
    assert_eq!(place.run("query g route plant b"), "plant b\n");
    assert_eq!(
        place.run("query g route plant b --threshold 5"),
        "plant a b\n"
    );
    assert_eq!(
        place.run("export g cut-pairs --threshold 5"),
        "source,target,group\n"
    );
    assert_eq!(
        place.pipe("export g unsupplied --sources s.txt --with -", "-v plant\n"),
        "vertex\na\nb\nc\nd\n"
    );
    place.run("report g --sources s.txt --load l.csv -o r.html");
    let page = std::fs::read_to_string(place.path("r.html")).unwrap();
    assert_says(page, &["Unsupplied", "Load cut off", "lose its supply"]);
}

#[test]
fn a_served_supply_outlasts_its_vertices() {
    let place = grid();
    let server = Serving::start(&place, "--sources s.txt --load l.csv");
    assert!(
        server
            .get("/export/weak-points")
            .body
            .starts_with("vertex,other,cut_off,load\nplant,,4,")
    );
    place.pipe("replay g -", "-v c\n");
    assert_eq!(
        server.get("/export/unsupplied").body,
        "vertex,load\nd,0.2\n"
    );
    assert_eq!(server.get("/export/outages").status, 400);
    place.refuses(
        "serve g --listen 0 --sources s.txt --load l.csv",
        1,
        &["l.csv, line 2", "`c`"],
    );
}

#[test]
fn a_list_that_does_not_fit_the_graph_is_refused_by_its_line() {
    let place = grid();
    for (flags, text, says) in [
        (
            "weak-points --sources bad.csv",
            "plant\n\nplnt\n",
            "line 3: the graph has no vertex `plnt`",
        ),
        ("weak-points --sources bad.csv", "", "no vertex"),
        (
            "weak-points --sources s.txt --load bad.csv",
            "bus,mw\na,1\nb,much\n",
            "line 3",
        ),
        (
            "outages --cases bad.csv",
            "case,source,target\n1,a,b\n2,d,a\n3,a,c\n",
            "line 3: the graph has no edge between `a` and `d`",
        ),
        (
            "outages --cases bad.csv",
            "case,source,target\n1,a,a\n",
            "line 2: the graph has no edge",
        ),
        (
            "outages --cases bad.csv",
            "case,source,target\n,a,b\n",
            "line 2: the case is empty",
        ),
        (
            "outages --cases bad.csv",
            "{\"case\":1,\"source\":\"x\",\"target\":null}\n",
            "line 1: the graph has no vertex `x`",
        ),
    ] {
        place.write("bad.csv", text);
        place.refuses(&format!("export g {flags}"), 1, &[says]);
    }
    place.write("dates.csv", "bus,built,mw\na,2024-01-01,5\n");
    place.refuses(
        "export g weak-points --sources s.txt --load dates.csv",
        1,
        &["line 2", "not a plain number"],
    );
    place.write("none.csv", "bus,mw\n");
    assert_says(
        place.warnings("export g weak-points --sources s.txt --load none.csv"),
        &["no row"],
    );
    place.write("bare.csv", "1,a,b\n2,b,c\n");
    assert_says(
        place.warnings("export g outages --cases bare.csv"),
        &["its header is not"],
    );
    place.write("other.txt", "plnt\n");
    place.refuses(
        "changes g unsupplied --sources other.txt",
        1,
        &["other.txt, line 1"],
    );
    for usage in [
        "export g outages",
        "export g unsupplied",
        "changes g unsupplied",
        "export g bridges --sources s.txt",
        "export g edges --cases c.csv",
        "export g weak-points --load l.csv",
    ] {
        place.refuses(usage, 2, &["--"]);
    }
}

#[test]
fn integer_loads_stay_integers_and_a_frame_s_floats_name_integers() {
    let place = Place::new();
    place.write("g.txt", "1 2\n2 3\n");
    place.write("s.txt", "1\n");
    place.write("l.csv", "bus,homes\n2,9007199254740993\n3,2\n");
    place.write("c.csv", ",case,source,target\n0,7,1,2.0\n1,5,2,\n");
    assert_eq!(
        place.run("export g.txt outages --cases c.csv --sources s.txt --load l.csv"),
        "case,cut_off,load\n7,2,9007199254740995\n5,1,2\n"
    );
}

#[test]
fn two_way_rows_keep_the_direction_that_has_more() {
    let place = Place::new();
    place.write(
        "s.csv",
        "u,v,weight\nb,a,1\na,b,2\nb,c,3\nc,b,4.5\nc,b,5\nd,c,6\nd,d,7\n",
    );
    assert_says(place.warnings("info s.csv --parallel"), &["--two-way"]);
    assert_eq!(
        place.run("export s.csv edges --parallel --two-way"),
        "source,target,weight\na,b,2.0\nb,c,4.5\nb,c,5.0\nc,d,6.0\n"
    );
    place.write("circuits.csv", "u,v\na,b\na,b\nb,c\nb,c\nc,d\nd,c\n");
    assert_eq!(place.warnings("info circuits.csv --parallel"), "");
    let forth = (0..20_000).map(|v| format!("{v} {}\n", v + 1));
    let back = (0..20_000).map(|v| format!("{} {v}\n", v + 1));
    place.write("long.txt", String::from_iter(forth.chain(back)));
    assert_says(place.warnings("info long.txt --parallel"), &["--two-way"]);
    assert_eq!(
        place.json("info long.txt --parallel --two-way")["bridges"],
        20_000
    );
}

#[test]
fn quiet_intervals_make_versions_across_replays() {
    for (init, header) in [("init g", "src,dst"), ("init g --id id --key k", "id,k")] {
        let place = Place::new();
        place.run(init);
        let replay = "replay g c.csv --time at --every 1d --window 3d --fill";
        place.write(
            "c.csv",
            format!("{header},at\na,b,2024-01-01\nb,c,2024-01-02T08:00\n"),
        );
        place.run(replay);
        place.append("c.csv", "x,y,2024-01-07\n");
        place.run(replay);
        place.run(replay);
        let store = spinney::Store::open(place.path("g"), &Default::default()).unwrap();
        let versions = store.history().unwrap();
        assert_eq!(
            Vec::from_iter(versions.iter().map(|it| it.edges)),
            [0, 1, 2, 2, 1, 1, 0, 1]
        );
        assert_eq!(versions[3].time, "2024-01-03".parse().ok());
        place.append("c.csv", "x,y,9024-01-07\n");
        place.refuses(replay, 1, &["line 5", "--fill"]);
    }
}
