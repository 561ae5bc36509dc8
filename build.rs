//! Links the optimised binary so that it starts quickly, however many modules it holds.
//!
//! A fixed address spares it some 50,000 relocations, which are half of its start-up time. The price is that the binary's
//! own code is not placed at random; its libraries, heap and stack still are. `link/start-up.ld` puts the code that every
//! run needs side by side, since the system maps far more than the page that is touched. Hosts are not affected.

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_default()
}

fn main() {
    println!("cargo::rerun-if-changed=link/start-up.ld");
    // Not every linker reads such a script, so whoever has a say in the linking gets the plain way.
    let flags = variable("CARGO_ENCODED_RUSTFLAGS");
    let is_linked_by_default = variable("RUSTC_LINKER").is_empty()
        && !["link", "crt-static", "relocation-model"].iter().any(|flag| flags.contains(flag));
    if is_linked_by_default
        && variable("TARGET") == "x86_64-unknown-linux-gnu"
        && variable("PROFILE") == "release"
    {
        println!("cargo::rustc-link-arg-bins=-no-pie");
        println!("cargo::rustc-link-arg-bins=-T{}/link/start-up.ld", variable("CARGO_MANIFEST_DIR"));
    }
}
