//! A plugin that has used a lock is unloaded, and its host goes on. Not every loader ever unloads.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::{fs, thread};

use crate::support::each;
use crate::{BUILDS, GUESTS, Guest, Handle, load_copy};

/// Loads a plugin, runs `body` on a new thread, and unloads the plugin: on that thread before it
/// ends, or here afterwards.
fn with_a_plugin<R: Send>(name: &str, at_once: bool, body: impl FnOnce(&Guest) -> R + Send) -> R {
    let plugin = load_copy(&BUILDS[0], name);
    let is_mapped = || {
        let maps = fs::read_to_string("/proc/self/maps").unwrap();
        maps.contains(&format!("/{name}.so"))
    };
    // SAFETY: the library is open, and none of its functions is called afterwards.
    let close = |library: Handle| assert_eq!(unsafe { libc::dlclose(library.0) }, 0);
    assert!(is_mapped());
    let result = thread::scope(|scope| {
        let user = scope.spawn(|| {
            let result = body(&plugin);
            if at_once {
                close(plugin.library);
            }
            result
        });
        user.join().unwrap()
    });
    if at_once {
        // glibc keeps a library while a thread has its destructors to run, until the next close.
        // SAFETY: this loads nothing, and only opens the library again if it is still there.
        let again =
            unsafe { libc::dlopen(plugin.path.as_ptr(), libc::RTLD_NOW | libc::RTLD_NOLOAD) };
        if !again.is_null() {
            close(Handle(again));
        }
    } else {
        close(plugin.library);
    }
    assert!(!is_mapped(), "the plugin is still loaded");
    result
}

/// Enough reads for slots, and for slots without fences; and when the plugin is unloaded.
const CASES: [(u64, bool); 4] = [
    (2_000, true),
    (2_000, false),
    (50_000, true),
    (50_000, false),
];

#[test]
fn the_host_uses_a_lock_that_only_an_unloaded_plugin_has_read() {
    let host = &GUESTS[0];
    each(CASES, |(reads, at_once)| {
        let lock = with_a_plugin("creator", at_once, |plugin| {
            let lock = (plugin.create)();
            (plugin.read_often)(lock, reads);
            lock
        });
        assert_eq!((host.write_once)(lock), 1);
        assert_eq!((host.read_often)(lock, reads), 0);
        assert_eq!((host.write_once)(lock), 2);
        (host.destroy)(lock);
    });
}

#[test]
fn a_guard_on_the_hosts_lock_outlives_the_plugin_that_took_it() {
    let host = &GUESTS[0];
    each(CASES, |(reads, at_once)| {
        for host_reads_first in [0, reads] {
            let lock = (host.create)();
            (host.read_often)(lock, host_reads_first);
            let guard = with_a_plugin("reader", at_once, |plugin| {
                (plugin.read_often)(lock, reads);
                (plugin.hold)(lock)
            });
            assert!(!(host.can_write)(lock));
            (host.release)(guard);
            assert_eq!((host.write_once)(lock), 1);
            (host.destroy)(lock);
        }
    });
}
