//! Copies of the crate, in several dynamic libraries, share one lock. Each copy has its own slot
//! table and its own thread-locals, so a writer in one must still find the readers of another.

#![cfg(all(unix, not(miri)))]

#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "../support/mod.rs"]
mod support;

#[cfg(target_os = "linux")]
#[allow(dead_code, reason = "this binary needs only a part of it")]
#[path = "../support/system.rs"]
mod system;
mod unloading;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, CString, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{fs, mem, thread};

use support::{each, until};

/// A library, or a lock or a guard that a guest made.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Handle(*mut c_void);

// SAFETY: the libraries, locks and guards behind handles are `Send` and `Sync`.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Sync for Handle {}

/// The functions of `guest.rs`. The tests use each handle only while it is alive.
#[allow(dead_code, reason = "not every system has the tests that unload")]
struct Guest {
    library: Handle,
    path: CString,
    create: extern "C" fn() -> Handle,
    destroy: extern "C" fn(Handle),
    read_often: extern "C" fn(Handle, u64) -> u64,
    write_once: extern "C" fn(Handle) -> u64,
    can_write: extern "C" fn(Handle) -> bool,
    writer_waits: extern "C" fn(Handle) -> bool,
    hold: extern "C" fn(Handle) -> Handle,
    release: extern "C" fn(Handle),
}

/// The guest with the `membarrier` feature, and without it.
static BUILDS: LazyLock<[PathBuf; 2]> = LazyLock::new(|| ["membarrier", ""].map(build_guest));

fn build_guest(features: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join("linking");
    let source = root.join("tests/linking/guest.rs");
    let manifest = format!(
        r#"
        package = {{ name = "guest", edition = "2024" }}
        lib = {{ path = {source:?}, crate-type = ["cdylib"] }}
        dependencies.herdless = {{ path = {root:?}, default-features = false }}
        features.membarrier = ["herdless/membarrier"]
        profile.dev.debug = false
        [workspace]
        "#
    );
    fs::create_dir_all(&dir).unwrap();
    fs::write(dir.join("Cargo.toml"), manifest).unwrap();
    fs::copy(root.join("Cargo.lock"), dir.join("Cargo.lock")).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--offline", "--target-dir", "target"]);
    cargo.args(["--features", features]);
    cargo
        .env_remove("RUSTFLAGS")
        .env_remove("CARGO_BUILD_TARGET");
    assert!(cargo.current_dir(&dir).status().unwrap().success());
    let built = dir.join(format!("target/debug/{DLL_PREFIX}guest{DLL_SUFFIX}"));
    let kept = dir.join(format!("built-{features}"));
    fs::copy(built, &kept).unwrap();
    kept
}

/// Loads a copy of `library`. The loader takes a second file for a second library.
fn load_copy(library: &Path, name: &str) -> Guest {
    /// # Safety
    ///
    /// `library` is open, and `F` is the type of its function `name`.
    unsafe fn function<F>(library: *mut c_void, name: &CStr) -> F {
        // SAFETY: the library is open, and the name ends in a zero.
        let address = unsafe { libc::dlsym(library, name.as_ptr()) };
        assert!(!address.is_null(), "the guest has no {name:?}");
        // SAFETY: the address is that of a function of type `F`.
        unsafe { mem::transmute_copy(&address) }
    }

    let copy = library.with_file_name(format!("{name}{DLL_SUFFIX}"));
    fs::copy(library, &copy).unwrap();
    let path = CString::new(copy.to_str().unwrap()).unwrap();
    // SAFETY: the library is `guest.rs`, whose functions `Guest` lists. Only a function that
    // consumes the `Guest` closes it.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL);
        assert!(!library.is_null(), "cannot load {copy:?}");
        Guest {
            library: Handle(library),
            path,
            create: function(library, c"create"),
            destroy: function(library, c"destroy"),
            read_often: function(library, c"read_often"),
            write_once: function(library, c"write_once"),
            can_write: function(library, c"can_write"),
            writer_waits: function(library, c"writer_waits"),
            hold: function(library, c"hold"),
            release: function(library, c"release"),
        }
    }
}

/// Two copies with the `membarrier` feature, and one without it.
static GUESTS: LazyLock<[Guest; 3]> = LazyLock::new(|| {
    let [a, b] = ["a", "b"].map(|name| load_copy(&BUILDS[0], name));
    assert_ne!(
        a.create as usize, b.create as usize,
        "there is only one copy"
    );
    [a, b, load_copy(&BUILDS[1], "c")]
});

#[test]
fn a_writer_in_any_copy_waits_for_a_reader_in_any_copy() {
    let guests = &*GUESTS;
    // No reads, enough for slots, and enough for slots without fences.
    let cases = [0, 2_000, 40_000]
        .into_iter()
        .flat_map(|reads| (0..27).map(move |roles| (reads, roles)));
    each(cases, |(reads, roles): (u64, usize)| {
        let [reader, writer, releaser] = [1, 3, 9].map(|digit| &guests[roles / digit % 3]);
        let lock = (guests[0].create)();
        for guest in guests {
            (guest.read_often)(lock, reads);
        }
        let guard = (reader.hold)(lock);
        assert!(!(writer.can_write)(lock));
        thread::scope(|scope| {
            scope.spawn(|| assert_eq!((writer.write_once)(lock), 1));
            until(|| (reader.writer_waits)(lock));
            (releaser.release)(guard);
        });
        assert!((reader.can_write)(lock));
        (guests[1].destroy)(lock);
    });
}

#[test]
fn threads_in_all_copies_lose_no_write_and_see_none_half_done() {
    let guests = &*GUESTS;
    each([10, 3_000, 30_000], |reads_per_write: u64| {
        let (lock, writes) = ((guests[0].create)(), 150_000 / (reads_per_write + 100));
        thread::scope(|scope| {
            for guest in guests {
                scope.spawn(move || {
                    for _ in 0..writes {
                        assert_eq!((guest.read_often)(lock, reads_per_write), 0);
                        (guest.write_once)(lock);
                    }
                });
            }
        });
        assert_eq!((guests[0].write_once)(lock), 3 * writes + 1);
        (guests[0].destroy)(lock);
    });
}

#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn a_copy_without_the_feature_issues_the_barrier_exactly_if_readers_skip_their_fences() {
    let (with, without) = (&GUESTS[0], &load_copy(&BUILDS[1], "counted"));
    each(
        [(0, false), (1, system::has_membarrier())],
        |(reader, expected)| {
            let lock = (with.create)();
            ([without, with][reader].read_often)(lock, 50_000);
            let write = || assert_eq!((without.write_once)(lock), 1);
            assert_eq!(
                system::count_calls(&[libc::SYS_membarrier], write) > 0,
                expected
            );
            (with.destroy)(lock);
        },
    );
}
