//! Records every load and store that a thread makes outside stacks and thread-local storage.
//!
//! All other writable memory is made inaccessible. Each access then faults; the handler notes it,
//! opens the page for one instruction with the CPU's trap flag, and closes it again.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::{Mutex, Once};
use std::{fs, mem, ptr};

const PAGE: usize = 4096;
const TRAP_FLAG: i64 = 1 << 8;
/// The bit of a page fault's error code that marks a write.
const WRITE_FAULT: i64 = 1 << 1;
const OPEN: c_int = libc::PROT_READ | libc::PROT_WRITE;

#[derive(Clone, Copy, Default)]
pub struct Access {
    pub address: usize,
    pub is_write: bool,
}

/// Lives on the traced thread's stack, which stays accessible.
struct Log {
    accesses: [Cell<Access>; 8192],
    len: Cell<usize>,
    /// The accesses from this index on belong to the instruction being stepped.
    stepping_from: Cell<usize>,
}

thread_local! {
    static LOG: Cell<*const Log> = const { Cell::new(ptr::null()) };
}

/// Addresses in each thread's stack and thread-local storage.
static PRIVATE: Mutex<Vec<usize>> = Mutex::new(Vec::new());

/// Every live thread must call this before any thread is traced.
pub fn enrol() {
    let on_stack = 0u8;
    let addresses = [
        ptr::from_ref(&on_stack).addr(),
        LOG.with(|log| ptr::from_ref(log).addr()),
    ];
    PRIVATE.lock().expect("no thread panics").extend(addresses);
}

/// Runs `work` and returns its accesses. Only one thread may be traced at a time.
pub fn accesses(work: &dyn Fn()) -> Vec<Access> {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(|| {
        handle(libc::SIGSEGV, on_fault);
        handle(libc::SIGTRAP, on_step);
    });
    let regions = watched_regions();
    let log = Log {
        accesses: std::array::from_fn(|_| Cell::default()),
        len: Cell::new(0),
        stepping_from: Cell::new(0),
    };
    LOG.set(&log);
    regions
        .iter()
        .for_each(|region| protect(region.clone(), libc::PROT_NONE));
    // The handlers change the length behind the compiler's back.
    // SAFETY: the pointer comes from a live `Cell`.
    let len = || unsafe { log.len.as_ptr().read_volatile() };
    let start = len();
    std::hint::black_box(work)();
    let end = len();
    regions
        .iter()
        .for_each(|region| protect(region.clone(), OPEN));
    LOG.set(ptr::null());
    log.accesses[start..end].iter().map(Cell::get).collect()
}

fn watched_regions() -> Vec<Range<usize>> {
    let maps = fs::read_to_string("/proc/self/maps").expect("/proc is mounted");
    let private = PRIVATE.lock().expect("no thread panics");
    let writable = |line: &str| {
        let (start, end) = line.split_once(" rw-p ")?.0.split_once('-')?;
        Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
    };
    let is_watched =
        |region: &Range<usize>| !private.iter().any(|address| region.contains(address));
    maps.lines()
        .filter_map(writable)
        .filter(is_watched)
        .collect()
}

fn protect(region: Range<usize>, protection: c_int) {
    // SAFETY: the contents do not change, and `on_fault` lets every access through in the end.
    if unsafe {
        libc::mprotect(
            ptr::without_provenance_mut(region.start),
            region.len(),
            protection,
        )
    } != 0
    {
        std::process::abort();
    }
}

fn page_of(address: usize) -> Range<usize> {
    let start = address / PAGE * PAGE;
    start..start + PAGE
}

fn handle(signal: c_int, handler: extern "C" fn(c_int, &libc::siginfo_t, &mut libc::ucontext_t)) {
    // SAFETY: zero is a valid `sigaction`, and the handler has the signature `SA_SIGINFO` asks for.
    let result = unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handler as *const c_void as usize;
        action.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(signal, &action, ptr::null_mut())
    };
    assert_eq!(result, 0, "the signal handler is installed");
}

/// Runs `traced` if this thread is the traced one.
fn with_log(traced: impl FnOnce(&Log)) {
    // SAFETY: `accesses` clears the pointer before its log goes out of scope.
    match unsafe { LOG.get().as_ref() } {
        Some(log) => traced(log),
        // Another thread faults again and again until the trace is over.
        None => std::thread::yield_now(),
    }
}

extern "C" fn on_fault(_: c_int, info: &libc::siginfo_t, context: &mut libc::ucontext_t) {
    with_log(|log| {
        let registers = &mut context.uc_mcontext.gregs;
        // SAFETY: the information of a SIGSEGV holds an address.
        let address = unsafe { info.si_addr() }.addr();
        let is_write = registers[libc::REG_ERR as usize] & WRITE_FAULT != 0;
        let Some(entry) = log.accesses.get(log.len.get()) else {
            std::process::abort()
        };
        entry.set(Access { address, is_write });
        log.len.set(log.len.get() + 1);
        protect(page_of(address), OPEN);
        registers[libc::REG_EFL as usize] |= TRAP_FLAG;
    });
}

extern "C" fn on_step(_: c_int, _: &libc::siginfo_t, context: &mut libc::ucontext_t) {
    with_log(|log| {
        for access in &log.accesses[log.stepping_from.replace(log.len.get())..log.len.get()] {
            protect(page_of(access.get().address), libc::PROT_NONE);
        }
        context.uc_mcontext.gregs[libc::REG_EFL as usize] &= !TRAP_FLAG;
    });
}
