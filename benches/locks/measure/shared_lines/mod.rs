//! Counts the writes that a read makes to cache lines that other threads use.

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod count;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod trace;

/// Reports nothing on a system where accesses cannot be traced.
pub fn run(_cell: &crate::cell::Cell) {
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    crate::subjects::run_blocking::<count::SharedLines>(_cell);
}
