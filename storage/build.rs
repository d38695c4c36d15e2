//! Sets `cfg(uring)` where passes may use io_uring: on Linux, unless the `pread-only` feature asks for
//! the build that other systems get.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(uring)");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux")
        && std::env::var_os("CARGO_FEATURE_PREAD_ONLY").is_none()
    {
        println!("cargo::rustc-cfg=uring");
    }
}
