//! The CUDA backend. Its tests are ignored unless asked for, as `tests/stand-in/run` does.

#[cfg(feature = "cuda")]
mod any_driver;
#[cfg(feature = "cuda")]
mod faults;

#[cfg(not(feature = "cuda"))]
#[test]
fn the_default_build_says_how_to_get_the_backend() {
    crate::support::Place::new().refuses("init g --backend cuda", 1, &["--features cuda"]);
}

#[cfg(not(feature = "cuda"))]
#[test]
#[ignore = "the backend's tests need `--features cuda`; run tests/stand-in/run"]
fn the_backend() {
    panic!("this build has no CUDA backend");
}
