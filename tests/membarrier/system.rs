//! The state of `membarrier(2)` in this process.

use std::process::Command;
use std::{env, io, thread};

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, c_int, c_long, c_ulong};

fn membarrier(command: c_int) -> io::Result<c_long> {
    // SAFETY: the call takes three integers and touches no memory of the process.
    match unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) } {
        -1 => Err(io::Error::last_os_error()),
        result => Ok(result),
    }
}

/// Has the library register. Returns `false` if the system cannot.
pub fn register() -> bool {
    let command = libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED;
    let offered = membarrier(libc::MEMBARRIER_CMD_QUERY).unwrap_or(0) & c_long::from(command) != 0;
    if !offered {
        eprintln!("this system has no membarrier, so only the fenced path is tested");
    }
    assert_eq!(herdless::register_membarrier(), offered);
    offered
}

/// Makes the call fail on this thread, and on those that it starts.
pub fn refuse_membarrier() {
    let step = |code: u32, k: u32, skip_unless_equal| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip_unless_equal,
        k,
    };
    let mut filter = [
        // The number of the call is the first word of the filter's input.
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, libc::SYS_membarrier as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: filter.len() as u16,
        filter: filter.as_mut_ptr(),
    };
    let [zero, one, mode] = [0, 1, libc::SECCOMP_MODE_FILTER].map(c_ulong::from);
    // SAFETY: the kernel only reads the program, which outlives the call.
    let installed = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, one, zero, zero, zero) == 0
            && libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) == 0
    };
    assert!(installed, "seccomp: {}", io::Error::last_os_error());
    let refusal = membarrier(libc::MEMBARRIER_CMD_QUERY).unwrap_err();
    assert_eq!(refusal.raw_os_error(), Some(libc::EACCES));
}

/// Runs the calling test again in a child process, where it runs `body`. A filter cannot be
/// removed, and the library remembers a refusal.
pub fn in_a_process_of_its_own(body: fn()) {
    const CHILD: &str = "MEMBARRIER_CHILD";
    if env::var_os(CHILD).is_some() {
        return body();
    }
    let child = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap()])
        .env(CHILD, "1")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&child.stdout);
    assert!(
        child.status.success() && report.contains(" 1 passed"),
        "{report}"
    );
}
