//! The backend under the faults that the stand-in driver injects.

use spinney_tests::samples::{Sample, Weights};

use crate::support::{Place, assert_says, compare};

/// The exit status, standard output and standard error, with one setting of the stand-in.
fn with(place: &Place, setting: (&str, &str), arguments: &str) -> (Option<i32>, String, String) {
    let output = place
        .command(arguments)
        .env(setting.0, setting.1)
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn place_with_stand_in() -> Place {
    assert!(
        std::env::var_os("STAND_IN").is_some(),
        "run tests/stand-in/run"
    );
    Place::new()
}

/// The number of the first allocation or launch that comes after the self-check.
fn first_after_self_check(place: &Place, setting: &str) -> usize {
    let fails =
        |at: &usize| with(place, (setting, &at.to_string()), "info g --backend cuda").0 != Some(0);
    1 + Vec::from_iter(1..1 << 14).partition_point(fails)
}

#[test]
#[ignore = "needs the stand-in driver; run tests/stand-in/run"]
fn auto_carries_on_without_a_sound_device_and_cuda_refuses() {
    let place = place_with_stand_in();
    place.run("generate urand --scale 11 --weighted -o g.txt");
    let right = place.json("ingest g g.txt --backend cpu")["msf_weight"].to_string();
    let faults = [
        (("LD_LIBRARY_PATH", ""), "driver is missing"),
        (
            ("STAND_IN_VERSION", "11080"),
            "too old: it supports CUDA 11.8",
        ),
        (("STAND_IN_CAPABILITY", "61"), "compute capability 7.0"),
        (("STAND_IN_FREE", "20000"), "too little free memory"),
        (("STAND_IN_FAIL_LAUNCH", "3"), "LaunchFailed"),
        (("STAND_IN_SKIP", "certify"), "self-check"),
        (("STAND_IN_SKIP", "boruvka"), "self-check"),
        (("STAND_IN_SKIP", "reverse_paths"), "self-check"),
        (("STAND_IN_SKIP", "cross"), "self-check"),
        (("STAND_IN_SKIP", "double_ancestors"), "self-check"),
        (("STAND_IN_SKIP", "mark_ends"), "self-check"),
        (("STAND_IN_SKIP", "spread_marks"), "self-check"),
        (("STAND_IN_SKIP", "reverse_marked"), "self-check"),
        (("STAND_IN_SKIP", "seed_search"), "self-check"),
        (("STAND_IN_SKIP", "expand"), "self-check"),
        (("STAND_IN_SKIP", "tally"), "did not receive"),
    ];
    for (fault, cause) in faults {
        let (status, out, err) = with(&place, fault, "compute g msf --json");
        assert_eq!(status, Some(0), "{err}");
        assert_says(out + &err, &[&right, "CPU alone", cause]);
        let (status, _, err) = with(&place, fault, "compute g msf --backend cuda");
        assert_eq!(status, Some(1), "{err}");
        assert_says(err, &[cause]);
    }
}

#[test]
#[ignore = "needs the stand-in driver; run tests/stand-in/run"]
fn batches_shrink_if_the_free_memory_cannot_all_be_had() {
    let place = place_with_stand_in();
    place.run("generate urand --scale 12 -o g.txt");
    let mut command = place.command("compute g.txt cc --backend cuda --alpha 1 --json");
    let output = command
        .env("STAND_IN_FREE", "400000")
        .env("STAND_IN_BOAST", "100000000")
        .output()
        .unwrap();
    assert_says(
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()),
        &["\"components\":1,"],
    );
}

#[test]
#[ignore = "needs the stand-in driver; run tests/stand-in/run"]
fn without_a_driver_no_memory_is_set_aside_for_a_device() {
    let place = place_with_stand_in();
    place.run("generate road --scale 16 -o g.txt");
    place.run("ingest g g.txt --backend cpu");
    let refusal = |backend: &str| {
        let arguments =
            format!("compute g bcc --quiet --memory 31M --threads 1 --backend {backend}");
        with(&place, ("LD_LIBRARY_PATH", ""), &arguments).2
    };
    assert_says(refusal("cpu"), &["pass --memory"]);
    assert!(refusal("auto") == refusal("cpu"));
}

#[test]
#[ignore = "needs the stand-in driver; run tests/stand-in/run"]
fn a_device_failure_never_commits_a_wrong_or_partial_version() {
    let place = place_with_stand_in();
    let mut sample = Sample::new(0, "grid", Weights::None, 200);
    let store = place.ingest(&sample, &Default::default()).unwrap();
    let mut versions = vec![sample.graph.clone()];
    let mut failures = 0;
    // A batch needs dozens of allocations, and hundreds of launches.
    let faults = [("STAND_IN_FAIL_ALLOC", 2), ("STAND_IN_FAIL_LAUNCH", 7)]
        .map(|(setting, step)| (setting, first_after_self_check(&place, setting), step));
    for round in 0..60 {
        place.append("u.log", sample.batch());
        versions.push(sample.graph.clone());
        let (setting, first, step) = faults[round % 2];
        let at = first + step * round;
        let algorithm = ["hs-et", "sg-bc"][round / 2 % 2];
        let (status, _, err) = with(
            &place,
            (setting, &at.to_string()),
            &format!("replay g u.log --backend cuda --alpha 1 --algorithm {algorithm}"),
        );
        assert!(
            status == Some(0) || status == Some(1) && err.contains("the GPU"),
            "{err}"
        );
        failures += usize::from(status == Some(1));
        compare::summary(
            &store.snapshot(None).unwrap().summary().unwrap(),
            &versions[store.verify(None).unwrap() as usize],
        );
    }
    place.append("u.log", "");
    place.run("replay g u.log --backend cuda");
    compare::snapshot(&store.snapshot(None).unwrap(), &sample.graph);
    assert!(failures > 20);
}
