//! CPU time and the choice of cores, where the system has them.

use std::time::Duration;

pub fn of_thread() -> Option<Duration> {
    #[cfg(unix)]
    return read(libc::CLOCK_THREAD_CPUTIME_ID);
    #[cfg(not(unix))]
    None
}

pub fn of_process() -> Option<Duration> {
    #[cfg(unix)]
    return read(libc::CLOCK_PROCESS_CPUTIME_ID);
    #[cfg(not(unix))]
    None
}

#[cfg(unix)]
fn read(clock: libc::clockid_t) -> Option<Duration> {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is a local, so it is valid for the write.
    let status = unsafe { libc::clock_gettime(clock, &mut time) };
    (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

/// Keeps this thread, and those that it starts, on `cores` cores. Says whether it could.
#[cfg(target_os = "linux")]
pub fn pin(cores: usize) -> bool {
    // SAFETY: a set of zeros is valid, the calls get its size, and the indices are within it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of_val(&set), &mut set);
        let all = 0..libc::CPU_SETSIZE as usize;
        let allowed = Vec::from_iter(all.filter(|&core| libc::CPU_ISSET(core, &set)));
        for &core in allowed.iter().skip(cores) {
            libc::CPU_CLR(core, &mut set);
        }
        allowed.len() >= cores && libc::sched_setaffinity(0, size_of_val(&set), &set) == 0
    }
}

#[cfg(not(target_os = "linux"))]
pub fn pin(cores: usize) -> bool {
    crate::load::cores() == cores
}
