//! Running a model: each case, with each role first, through the checker's schedules.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::io::{Write, stderr};
use std::sync::Once;
use std::{mem, panic, thread};

use super::locks::{Mode, rwlock};
use super::task::free_tasks;
use crate::Policy;
use crate::sys::{self, checker};

std::thread_local! {
    static CASE: RefCell<String> = const { RefCell::new(String::new()) };
    /// The role that runs on the thread that set the model up, and so goes first.
    static FIRST: Cell<usize> = const { Cell::new(0) };
    static ROLES: Cell<usize> = const { Cell::new(0) };
    static GOALS: RefCell<BTreeMap<&'static str, bool>> = const { RefCell::new(BTreeMap::new()) };
    static EXECUTIONS: Cell<u64> = const { Cell::new(0) };
}

/// Checks `model` for each case. `effort` is loom's bound on preemptions, or shuttle's number of
/// schedules. The variable `MODEL_EFFORT` is added to it.
pub(crate) fn explore<C>(effort: usize, cases: impl IntoIterator<Item = C>, model: fn(C))
where
    C: Copy + Debug + Send + Sync + 'static,
{
    report_panics_at_once();
    let extra = std::env::var("MODEL_EFFORT").map_or(0, |extra| extra.parse().unwrap());
    // Uses every process-wide value, so that later executions have them from the start.
    execute(1, || {
        drop([Mode::Snzi, Mode::FenceFree].map(|mode| rwlock(Policy::Fair, mode)));
        let _ = (sys::now(), sys::park::Parker::new());
    });
    EXECUTIONS.set(0);
    for case in cases {
        // loom can miss a schedule in which a later thread's load comes first.
        for first in (0..).take_while(|&first| first == 0 || first < ROLES.get()) {
            CASE.set(format!("{case:?} with role {first} first"));
            FIRST.set(first);
            execute(effort.saturating_add_signed(extra), move || model(case));
        }
        for (goal, reached) in GOALS.take() {
            assert!(reached, "in no schedule {goal}");
        }
    }
    println!("{} executions", EXECUTIONS.get());
}

fn execute(effort: usize, model: impl Fn() + Send + Sync + 'static) {
    check(effort, move || {
        // SAFETY: the last execution is over, and a model keeps nothing.
        unsafe {
            sys::renew_globals();
            free_tasks();
        }
        EXECUTIONS.set(EXECUTIONS.get() + 1);
        model();
    });
}

#[cfg(herdless_loom)]
fn check(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 10_000;
    builder.check(model);
}

#[cfg(herdless_shuttle)]
fn check(schedules: usize, model: impl Fn() + Send + Sync + 'static) {
    use shuttle::scheduler::{PctScheduler, RandomScheduler};

    let mut config = shuttle::Config::new();
    config.silence_warnings = true;
    config.failure_persistence = shuttle::FailurePersistence::None;
    // The same seeds on every run, and others for each case.
    let seed = EXECUTIONS.get();
    // Random schedules switch all the time; PCT lets a thread run far ahead.
    if FIRST.get() % 2 == 0 {
        shuttle::Runner::new(RandomScheduler::new_from_seed(seed, schedules), config).run(model);
    } else {
        shuttle::Runner::new(PctScheduler::new_from_seed(seed, 8, schedules), config).run(model);
    }
}

/// Unwinding out of a failed model often aborts the process, and captured output is then lost.
fn report_panics_at_once() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let (test, case) = (thread::current(), CASE.take());
            if !case.is_empty() {
                let _ = writeln!(stderr(), "{}: {case}: {info}", test.name().unwrap_or(""));
            }
            previous(info);
        }));
    });
}

/// Demands that `reached` is true in some schedule of each case that comes here.
pub(crate) fn sometimes(goal: &'static str, reached: bool) {
    GOALS.with_borrow_mut(|goals| *goals.entry(goal).or_default() |= reached);
}

/// Runs each role on a thread of its own, and waits for them all.
pub(crate) fn run_roles(mut roles: Vec<Box<dyn FnOnce() + '_>>) {
    ROLES.set(roles.len());
    roles.rotate_left(FIRST.get());
    let first = roles.remove(0);
    let spawn = |role| {
        // SAFETY: the threads are joined below, or else never resumed. They are coroutines of
        // this thread, so nothing is really sent.
        checker::thread::spawn(unsafe {
            mem::transmute::<Box<dyn FnOnce() + '_>, Box<dyn FnOnce() + Send>>(role)
        })
    };
    let threads: Vec<_> = roles.into_iter().map(spawn).collect();
    first();
    for thread in threads {
        thread.join().unwrap();
    }
}
