//! The report page, and the weak points that it lists.

use fastrand::Rng;
use spinney_tests::samples::{SHAPES, Sample, Weights};

use crate::support::{Place, assert_says, compare, tiny};

#[test]
fn weak_points_cut_off_what_removing_them_does() {
    for seed in 0..40 {
        let sample = Sample::new(seed, SHAPES[seed as usize % 10], Weights::None, 50);
        let sample = sample.into_network(seed >= 20);
        let place = Place::new();
        let store = place.ingest(&sample, &tiny(&mut Rng::with_seed(seed)));
        compare::weak_points(&store.unwrap().snapshot(None).unwrap(), &sample.graph);
    }
}

#[test]
fn the_page_is_self_contained_keeps_names_as_text_and_does_not_grow() {
    let place = Place::new();
    let page = |graph: &str| {
        place.run(&format!("report {graph} -o page.html"));
        std::fs::read_to_string(place.path("page.html")).unwrap()
    };
    place.pipe(
        "ingest g - --format edge-list",
        "<script>x</script> b 1\nb c 1e308\nc d -1e308\n",
    );
    place.pipe("replay g -", "+ d e 2\ncommit\n- c d\n");
    let small = page("g");
    assert_says(
        &small,
        &[
            "&lt;script&gt;x",
            "version 2",
            "Clusters by threshold",
            "Components over time",
            "Bridges that cut off",
        ],
    );
    assert!(
        ["<script", "src=", "href=", "url(", "NaN"]
            .iter()
            .all(|banned| !small.contains(banned))
    );

    place.run("init empty");
    assert_says(page("empty"), &["None."]);
    place.run("generate road --scale 16 --weighted -o big.txt");
    assert!(page("big.txt").len() < 20_000);
}

/// The rows of the table under a heading, with `|` between cells and no markup.
fn rows_under(page: &str, heading: &str) -> Vec<String> {
    let (_, rest) = page.split_once(heading).unwrap();
    let (table, _) = rest.split_once("</table>").unwrap();
    let text = |row: &str| {
        let row = row.replace("</td><td", "|<td");
        String::from_iter(
            row.split('<')
                .map(|part| part.split_once('>').map_or(part, |(_, text)| text)),
        )
    };
    table.split("<tr>").skip(2).map(text).collect()
}

#[test]
fn on_match_scores_it_shows_the_thresholds_clusters_and_links_that_matter() {
    let place = Place::new();
    let sure = |group: &str, count: u32| {
        String::from_iter((1..count).map(|i| format!("{group}0 {group}{i} 0.99999{i}\n")))
    };
    let scores = sure("a", 9) + &sure("b", 5) + &sure("c", 3) + "a1 b1 0.32\nc1 d 0.93\n";
    place.pipe(
        "ingest g - --format edge-list --no-header --maximum",
        scores,
    );
    place.run("report g -o page.html");
    let page = std::fs::read_to_string(place.path("page.html")).unwrap();
    let thresholds = rows_under(&page, "Some thresholds");
    assert_eq!(thresholds[..2], ["0.3|2|14", "0.5|3|9"]);
    assert_eq!(thresholds[4..6], ["0.9|3|9", "0.95|4|9"]);
    assert_eq!(
        rows_under(&page, "Largest clusters"),
        ["a0|14|a1 – b1|0.32", "c0|4|c1 – d|0.93"]
    );
    assert!(rows_under(&page, "Bridges that cut off").contains(&"a1|b1|0.32|5".into()));
    assert_says(page, &["Largest cluster by threshold", ">0.999<"]);
}

#[test]
fn versions_that_have_times_are_drawn_by_time() {
    let place = Place::new();
    place.run("init g");
    place.write(
        "calls.csv",
        "source,target,at\na,b,2024-03-01\nb,c,2024-03-02\nd,e,2024-03-09\n",
    );
    place.run("replay g calls.csv --time at --every 1d");
    place.run("report g -o page.html");
    let page = std::fs::read_to_string(place.path("page.html")).unwrap();
    assert_says(page, &["components against time (UTC)", ">2024-03-07<"]);
}

#[test]
fn a_score_just_short_of_one_keeps_its_digits_and_a_threshold_is_stated() {
    let place = Place::new();
    place.pipe(
        "ingest g - --format edge-list --no-header --maximum",
        "a b 0.99999998\nb c 0.999999991\na c 0.2\n",
    );
    let page = |flags: &str| {
        place.run(&format!("report g -o page.html {flags}"));
        std::fs::read_to_string(place.path("page.html")).unwrap()
    };
    // The edge a – c goes first, and splits nothing.
    let whole = page("");
    assert_eq!(
        rows_under(&whole, "Largest clusters"),
        ["a|3|a – b|0.99999998"]
    );
    assert!(!whole.contains("A threshold was applied"));
    assert_says(whole, &["first edge whose loss splits"]);
    assert_says(page("--threshold 0.9"), &["weigh at least 0.9 count"]);
}
