//! Real processes: kills, signals, readers beside a writer, and tight limits.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use spinney::{Options, Store};
use spinney_tests::oracle::Graph;
use spinney_tests::samples::{Sample, Weights};

use crate::support::{Place, assert_says, compare, effort};

/// A store, some batches for it, and the graph at each version.
fn prepared(batches: u64) -> (Place, Store, Vec<String>, Vec<Graph>) {
    let place = Place::new();
    let mut sample = Sample::new(2, "sparse", Weights::Ties, 150);
    let store = place.ingest(&sample, &Options::default()).unwrap();
    let first = sample.graph.clone();
    let (batches, later): (_, Vec<_>) = (0..batches)
        .map(|_| (sample.batch(), sample.graph.clone()))
        .unzip();
    (place, store, batches, [vec![first], later].concat())
}

fn version_of(line: &str) -> u64 {
    serde_json::from_str::<serde_json::Value>(line).unwrap()["version"]
        .as_u64()
        .unwrap()
}

fn interrupt(child: Child) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert_says(String::from_utf8_lossy(&output.stderr), &["interrupted"]);
}

#[test]
fn kill_9_loses_no_reported_version_and_repeats_no_line() {
    let rounds = 30 * effort();
    let (place, store, batches, versions) = prepared(rounds * 8);
    let mut rng = fastrand::Rng::with_seed(1);
    for (round, more) in batches.chunks(8).enumerate() {
        place.append("u.log", more.concat());
        let command = [
            "replay g u.log --json",
            "replay g u.log --json --bcc-each-batch",
            "compact g --keep-from 0 --json",
        ][round % 3];
        let mut child = place.command(command).spawn().unwrap();
        std::thread::sleep(Duration::from_micros(rng.u64(..60_000)));
        child.kill().unwrap();
        let said = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        let newest = store.verify(None).unwrap();
        assert!(
            said.split_inclusive('\n')
                .filter(|line| line.ends_with('\n'))
                .all(|line| version_of(line) <= newest)
        );
        compare::summary(
            &store.snapshot(None).unwrap().summary().unwrap(),
            &versions[newest as usize],
        );
    }
    place.run("replay g u.log");
    assert_eq!(store.verify(None).unwrap(), rounds * 8);
    compare::snapshot(&store.snapshot(None).unwrap(), versions.last().unwrap());
}

#[test]
fn readers_see_whole_versions_while_a_writer_compacts() {
    let (place, store, batches, versions) = prepared(30 * effort());
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let in_processes = scope.spawn(|| {
            while !done.load(Relaxed) {
                let said = place.json("info g");
                assert_eq!(
                    said["edges"],
                    versions[said["version"].as_u64().unwrap() as usize]
                        .edges
                        .len()
                );
                place.run("verify g");
            }
        });
        let in_here = scope.spawn(|| {
            while !done.load(Relaxed) {
                let snapshot = store.snapshot(None).unwrap();
                compare::summary(
                    &snapshot.summary().unwrap(),
                    &versions[snapshot.version() as usize],
                );
            }
        });
        let written = scope.spawn(|| {
            for (batch, version) in batches.iter().zip(1..) {
                place.pipe("replay g -", batch);
                place.run(&format!("compact g --keep-from {version}"));
            }
        });
        let written = written.join();
        done.store(true, Relaxed);
        assert!(written.is_ok() && in_processes.join().is_ok() && in_here.join().is_ok());
    });
}

#[test]
fn a_followed_log_is_applied_as_it_grows_until_ctrl_c() {
    let place = Place::new();
    place.run("init g");
    place.write("u.log", "");
    let mut child = place
        .command("replay g u.log --follow --json")
        .spawn()
        .unwrap();
    let mut said = BufReader::new(child.stdout.take().unwrap()).lines();
    // Until a log has used `commit`, a pause ends a batch. A line without its end is never read.
    for (more, version, edges) in [
        ("+ 1 2\n+ 2 3", 1, 1),
        ("4\ncommit\n+ 5 6\n", 2, 2),
        ("+ 6 7\ncommit\n+ 8 9\n", 3, 4),
    ] {
        place.append("u.log", more);
        assert_eq!(version_of(&said.next().unwrap().unwrap()), version);
        assert_eq!(place.json("info g")["edges"], edges);
    }
    place.refuses("compact g", 1, &["another process"]);
    interrupt(child);
    assert_eq!(place.json("replay g u.log")["version"], 4);
    assert_eq!(place.run("query g edge 2 34"), "true\n");
}

#[test]
fn a_stopped_ingest_leaves_nothing_and_a_killed_one_is_taken_over() {
    let place = Place::new();
    let started = || {
        let mut child = place.command("ingest g -").spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all("1 2\n".repeat(1 << 19).as_bytes()).unwrap();
        (child, stdin)
    };
    let (child, _open) = started();
    place.refuses("init g", 1, &["another process"]);
    interrupt(child);
    assert!(!place.path("g").exists());

    let (mut child, _open) = started();
    child.kill().and_then(|()| child.wait()).unwrap();
    place.refuses("info g", 1, &["has not finished"]);
    assert_eq!(place.json("init g")["vertices"], 0);
}

/// Runs a script of commands under `sh`, as an ordinary user if we are root.
fn as_ordinary_user(place: &Place, script: &str, without_io_uring: bool) -> String {
    use std::os::unix::process::CommandExt;
    // Were the copy open in this process, another test's child could inherit it and keep it from running.
    assert!(
        Command::new("cp")
            .arg(Place::binary())
            .arg(place.path("spinney"))
            .status()
            .unwrap()
            .success()
    );
    std::fs::set_permissions(place.path(""), std::fs::Permissions::from_mode(0o777)).unwrap();
    let mut command = Command::new("sh");
    command
        .args(["-ec", script])
        .current_dir(place.path(""))
        .stdout(std::process::Stdio::piped());
    #[allow(unsafe_code)]
    // SAFETY: `geteuid` takes nothing, and the hook makes only system calls, on data on its own stack.
    unsafe {
        if libc::geteuid() == 0 {
            command.uid(65534).gid(65534);
        }
        command.pre_exec(move || {
            if without_io_uring {
                forbid_io_uring()
            } else {
                Ok(())
            }
        });
    }
    let mut child = command.spawn().unwrap();
    let mut said = String::new();
    child
        .stdout
        .take()
        .unwrap()
        .read_to_string(&mut said)
        .unwrap();
    assert!(child.wait().unwrap().success());
    said
}

/// Makes `io_uring_setup` fail for this process and its children, as container runtimes do.
#[cfg(target_os = "linux")]
fn forbid_io_uring() -> std::io::Result<()> {
    let step = |code: u32, jf: u8, k: u32| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut filter = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(
            libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K,
            1,
            libc::SYS_io_uring_setup as u32,
        ),
        step(
            libc::BPF_RET | libc::BPF_K,
            0,
            libc::SECCOMP_RET_ERRNO | libc::EPERM as u32,
        ),
        step(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog {
        len: 4,
        filter: filter.as_mut_ptr(),
    };
    #[allow(unsafe_code)]
    // SAFETY: the program outlives the call, which copies it.
    let failed = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0
            || libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) != 0
    };
    if failed {
        Err(std::io::Error::last_os_error())
    } else {
        Ok(())
    }
}

#[cfg(not(target_os = "linux"))]
fn forbid_io_uring() -> std::io::Result<()> {
    Ok(())
}

#[test]
fn an_ordinary_user_with_tight_limits_or_no_io_uring_gets_the_same_results() {
    let script = "ulimit -n 256; [ $(ulimit -l) != unlimited ] && [ $(ulimit -l) -le 8192 ] || ulimit -l 8192
        s='./spinney -q --threads 8'
        $s generate kron --scale 15 --weighted -o g.txt; $s ingest g g.txt >/dev/null
        head -n 3000 g.txt | $s replay g - --op delete --batch-size 10 >/dev/null
        $s compact g >/dev/null; chmod -R a-w g
        $s verify g; $s export g msf | cksum; $s export g blocks --at 7 | cksum; chmod -R u+w g";
    let [with, without] =
        [false, true].map(|forbidden| as_ordinary_user(&Place::new(), script, forbidden));
    assert_says(&with, &["verified"]);
    assert_eq!(with, without);
}

#[test]
fn a_store_can_be_made_on_a_new_volume_and_under_a_folder_that_cannot_be_listed() {
    let script = "s='./spinney -q'; mkdir -p volume/lost+found drop; chmod 0 volume/lost+found; chmod 300 drop
        echo '1 2' | $s ingest volume - >/dev/null; $s compact volume --keep 1 >/dev/null
        $s init drop/g >/dev/null; $s backup volume drop/copy >/dev/null
        $s verify drop/copy; ls -d volume/lost*; chmod 700 drop volume/lost+found";
    assert_says(
        as_ordinary_user(&Place::new(), script, false),
        &["verified", "lost+found"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_failed_sync_of_the_catalog_is_an_error_and_no_line_is_lost_or_repeated() {
    let place = Place::new();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/stand-in/failing_sync.c");
    let library = place.path("failing_sync.so");
    let mut compile = Command::new("cc");
    compile.args(["-shared", "-fPIC", source, "-ldl", "-o"]);
    assert!(compile.arg(&library).status().unwrap().success());

    place.run("init g");
    // A store of few versions has no catalog.
    place.write("first.log", "+ a b\n- a b\n".repeat(500));
    place.run("replay g first.log --batch-size 1");
    let mut failures = 0;
    for round in 1..=16 {
        place.append("u.log", format!("+ 0 {round}\n"));
        let mut replay = place.command("replay g u.log");
        replay.env("LD_PRELOAD", &library);
        let replay = replay.env("FAIL_SYNC_FROM", round.to_string());
        let output = replay.output().unwrap();
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), Some(1), "{said}");
            assert_says(said, &["error:", "catalog"]);
            failures += 1;
        }
        place.run("replay g u.log");
        assert_eq!(place.json("info g")["version"], 1000 + round);
    }
    assert!((1..16).contains(&failures), "{failures}");
}
