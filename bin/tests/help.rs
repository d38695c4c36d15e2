//! Which flags each command's help shows, and that the hidden ones are still taken.

use std::process::{Command, Output};

const COMMON: [&str; 10] = [
    "--json",
    "--memory=1G",
    "--threads=1",
    "--temp-dir=.",
    "--no-bcc",
    "--strict",
    "--backend=cpu",
    "--alpha=0.5",
    "--batch-edges=64",
    "--quiet",
];

/// A use of every command. None of the stores exists, and none can be made.
const USES: [&str; 19] = [
    "ingest absent/g absent/edges",
    "init /dev/null/g",
    "info absent/g",
    "export absent/g edges",
    "annotate absent/g",
    "query absent/g size a",
    "replay absent/g absent/log",
    "history absent/g",
    "changes absent/g bridges",
    "diff absent/g 0 1",
    "tag absent/g monday",
    "compact absent/g",
    "backup absent/g absent/copy",
    "verify absent/g",
    "compute absent/g cc",
    "generate road --scale 2",
    "report absent/g -o absent/g.html",
    "serve absent/g",
    "completions bash",
];

fn run(arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_spinney"))
        .args(arguments.split(' '))
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .output()
        .expect("the binary runs")
}

fn help(arguments: &str) -> String {
    let output = run(arguments);
    assert!(output.status.success(), "{arguments}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// The long names of the flags that a help page lists.
fn listed(arguments: &str) -> Vec<String> {
    let flag_of = |line: &str| {
        let (indent, rest) = line.split_once("--")?;
        let name = rest.split(' ').next()?;
        (indent.len() == 6).then(|| name.to_owned())
    };
    help(arguments).lines().filter_map(flag_of).collect()
}

fn shows(arguments: &str, flag: &str) -> bool {
    listed(arguments).iter().any(|name| name == flag)
}

fn commands() -> impl Iterator<Item = &'static str> {
    USES.iter().filter_map(|line| line.split(' ').next())
}

#[test]
fn these_tests_know_every_command() {
    let page = help("-h");
    let lines = page.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = lines.map_while(|line| line.split_whitespace().next());
    assert_eq!(
        Vec::from_iter(names),
        Vec::from_iter(commands().chain(["help"]))
    );
}

#[test]
fn help_leaves_out_the_flags_that_do_nothing() {
    for (flag, with, without) in [
        ("json", "ingest info replay history", "export query serve"),
        ("no-bcc", "ingest replay report", "query tag backup diff"),
        ("memory", "export verify serve", "tag history"),
        ("backend", "ingest compute replay", "init backup generate"),
        ("escape-formulas", "export changes", "generate"),
    ] {
        for command in with.split(' ') {
            assert!(
                shows(&format!("{command} --help"), flag),
                "{command} {flag}"
            );
        }
        for command in without.split(' ') {
            let arguments = format!("{command} --help");
            assert!(!shows(&arguments, flag), "{command} {flag}");
        }
    }
    assert_eq!(listed("completions --help"), ["help"]);
    assert_eq!(listed("--help"), ["help", "version"]);
}

#[test]
fn short_help_is_a_small_part_of_the_long() {
    for command in commands() {
        let short = listed(&format!("{command} -h"));
        let long = listed(&format!("{command} --help"));
        assert!(short.len() <= 22, "{command}: {short:?}");
        assert!(short.iter().all(|flag| long.contains(flag)), "{command}");
        assert_eq!(listed(&format!("help {command}")), long);
    }
    assert!(shows("ingest -h", "weight") && !shows("query -h", "weight"));
    assert!(shows("query --help", "weight"));
}

#[test]
fn only_long_help_has_the_gpu_and_the_papers() {
    for flag in ["backend", "alpha", "batch-edges", "algorithm"] {
        for command in commands() {
            let page = help(&format!("{command} -h"));
            assert!(!page.contains(&format!("--{flag}")), "{command} {flag}");
        }
        assert!(shows("compute --help", flag) && shows("replay --help", flag));
    }
}

#[test]
fn every_common_flag_is_taken_before_and_after_every_command() {
    let flags = COMMON.join(" ");
    for line in USES {
        let plain = run(line);
        assert_ne!(plain.status.code(), Some(2), "{line}");
        for arguments in [format!("{flags} {line}"), format!("{line} {flags}")] {
            let output = run(&arguments);
            assert_eq!(output.status.code(), plain.status.code(), "{arguments}");
            assert_eq!(output.stdout, plain.stdout, "{arguments}");
        }
    }
}
