//! `herdless::sync` has every item of `tokio::sync`, and each comes from the right crate.

use std::any::TypeId;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// Checks that each item of `herdless::sync` is the type at the same path under `$home`, and
/// returns the first part of each path.
macro_rules! names_from {
    ($home:path: $($name:ident $(::$inner:ident)? $(<$($argument:tt),*>)?),* $(,)?) => {{
        use $home as home;
        [$({
            assert_eq!(
                TypeId::of::<herdless::sync::$name $(::$inner)? $(<$($argument),*>)?>(),
                TypeId::of::<home::$name $(::$inner)? $(<$($argument),*>)?>(),
                "{} is not from {}", stringify!($name), stringify!($home),
            );
            stringify!($name)
        }),*]
    }};
}

#[test]
#[cfg_attr(miri, ignore = "runs cargo")]
fn every_item_of_tokio_is_there_and_no_lock_is_tokios() {
    let ours = names_from!(herdless:
        AcquireError, TryAcquireError, TryLockError,
        Mutex<u8>, MutexGuard<'static, u8>, MappedMutexGuard<'static, u8>,
        OwnedMutexGuard<u8>, OwnedMappedMutexGuard<u8>,
        RwLock<u8>, RwLockReadGuard<'static, u8>, RwLockWriteGuard<'static, u8>,
        RwLockMappedWriteGuard<'static, u8>, OwnedRwLockReadGuard<u8>, OwnedRwLockWriteGuard<u8>,
        OwnedRwLockMappedWriteGuard<u8>,
        Semaphore, SemaphorePermit<'static>, OwnedSemaphorePermit,
    );
    let tokios = names_from!(tokio::sync:
        Barrier, BarrierWaitResult, Notify, OnceCell<u8>, SetError<u8>, SetOnce<u8>,
        SetOnceError<u8>, broadcast::Sender<u8>, futures::Notified<'static>, mpsc::Sender<u8>,
        oneshot::Sender<u8>, watch::Sender<u8>,
    );
    let source = fs::read_to_string(tokio_directory().join("src/sync/mod.rs")).unwrap();
    assert_eq!(
        public_names(&source),
        BTreeSet::from_iter(ours.into_iter().chain(tokios)),
        "tokio::sync has changed: list a new item above, and replace it if it belongs to a lock"
    );

    // The guide's Clippy setting names each type that this crate replaces.
    let guide = include_str!("../../../docs/migrating.md");
    for name in ours {
        assert!(
            guide.contains(&format!("\"tokio::sync::{name}\"")),
            "{name}"
        );
    }
}

/// What a module's source makes public at its top level.
fn public_names(source: &str) -> BTreeSet<&str> {
    let mut names = BTreeSet::new();
    let mut rest = source;
    while let Some((line, after)) = rest.split_once('\n') {
        let from_line = std::mem::replace(&mut rest, after).trim_start();
        let line = line.trim();
        if line.starts_with("pub use ") {
            let (paths, _) = from_line.split_once(';').unwrap();
            let last_parts = paths.split(',').map(|path| {
                let mut parts = path
                    .trim_end_matches(['}', ' ', '\n'])
                    .rsplit([':', '{', ' ']);
                parts.next().unwrap()
            });
            names.extend(last_parts.filter(|name| !name.is_empty()));
        } else if let Some(item) = line.strip_prefix("pub ") {
            names.insert(item.split([' ', ';', '<', '(']).nth(1).unwrap());
            if line.ends_with('{') {
                // What an inline module exports comes with the module.
                rest = rest.split_once("\n    }").unwrap().1;
            }
        }
    }
    names
}

/// Where the source of the tokio that this test is built with lies.
fn tokio_directory() -> PathBuf {
    let cargo = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO"));
        let command = command.current_dir(env!("CARGO_MANIFEST_DIR"));
        let output = command.args(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    };
    // Other platforms' dependencies may not have been downloaded.
    let version = cargo(&["-vV"]);
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    let filter = format!("--filter-platform={}", host.unwrap());
    let metadata = cargo(&["metadata", "--format-version=1", "--offline", &filter]);
    let metadata: Value = serde_json::from_str(&metadata).unwrap();
    let mut packages = metadata["packages"].as_array().unwrap().iter();
    let tokio = packages.find(|package| package["name"] == "tokio").unwrap();
    Path::new(tokio["manifest_path"].as_str().unwrap()).with_file_name("")
}
