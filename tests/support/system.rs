//! A process for one test, and filters on system calls. It needs Linux, so `mod.rs` leaves it out.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{env, io, panic, thread};

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, c_int, c_long, c_ulong};

/// Ends this process with `SIGALRM` if it hangs. Unlike a watchdog, that needs no thread.
fn limit_time() {
    // SAFETY: the call takes an integer and touches no memory.
    unsafe { libc::alarm(120) };
}

/// Runs the calling test again in a child process, where it runs `body`. That is for tests which
/// change something for good, or need a process in which no lock has been used.
pub fn in_a_process_of_its_own(body: impl FnOnce()) {
    const CHILD: &str = "HERDLESS_TEST_CHILD";
    if env::var_os(CHILD).is_some() {
        limit_time();
        return body();
    }
    let child = Command::new(env::current_exe().unwrap())
        .args(["--nocapture", "--exact", thread::current().name().unwrap()])
        .env(CHILD, "1")
        .output()
        .unwrap();
    let [report, errors] = [&child.stdout, &child.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(
        child.status.success() && report.contains(" 1 passed"),
        "{}\n{report}{errors}",
        child.status
    );
}

/// As [`in_a_process_of_its_own`], and without the test harness's main thread.
pub fn on_the_only_thread_of_a_process(body: fn()) {
    // SAFETY: the one other thread waits for this test, and holds nothing that `body` needs. The
    // forked process never returns into the harness.
    in_a_process_of_its_own(|| unsafe {
        let child = libc::fork();
        if child == 0 {
            limit_time();
            libc::_exit(panic::catch_unwind(body).is_err().into());
        }
        let mut status = 0;
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
        assert_eq!(status, 0, "the forked process failed");
    });
}

/// Runs `handler`, which must be safe in a signal handler, on each `signal`.
pub fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: the handler has the signature that the call expects.
    let previous = unsafe { libc::signal(signal, handler as libc::sighandler_t) };
    assert_ne!(previous, libc::SIG_ERR);
}

/// Takes `action` in place of the system call `call`, on this thread and those that it starts.
fn intercept(call: c_long, action: u32) {
    let step = |code: u32, k: u32, skip_unless_equal| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip_unless_equal,
        k,
    };
    let mut filter = [
        // The filter's input starts with the number of the call.
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, call as u32, 1),
        step(BPF_RET, action, 0),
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
}

/// Makes `call` fail with `error`, on this thread and those that it starts.
pub fn fail_calls(call: c_long, error: c_int) {
    intercept(call, libc::SECCOMP_RET_ERRNO | error as u32);
}

/// How many calls [`count_calls`] has caught in this process.
pub static CALLS: AtomicUsize = AtomicUsize::new(0);

/// Runs `body` on a new thread, and counts how often it and the threads that it starts make one of
/// `calls`. Those are not carried out, and return nonsense. One test of a process may use this.
pub fn count_calls(calls: &[c_long], body: impl FnOnce() + Send) -> usize {
    extern "C" fn count(_: c_int) {
        CALLS.fetch_add(1, SeqCst);
    }
    handle(libc::SIGSYS, count);
    CALLS.store(0, SeqCst);
    thread::scope(|scope| {
        scope.spawn(|| {
            for &call in calls {
                intercept(call, libc::SECCOMP_RET_TRAP);
            }
            body();
        });
    });
    CALLS.load(SeqCst)
}

fn membarrier(command: c_int) -> c_long {
    // SAFETY: the call takes three integers and touches no memory of the process.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) }
}

/// Whether the kernel offers this thread the barrier that lets readers skip their fences.
pub fn has_membarrier() -> bool {
    let commands = membarrier(libc::MEMBARRIER_CMD_QUERY).max(0);
    commands & c_long::from(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) != 0
}

/// Whether the kernel has this process's registration for that barrier.
pub fn is_registered() -> bool {
    membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) == 0
}
