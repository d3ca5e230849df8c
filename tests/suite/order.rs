//! The whole order of grants and wake-ups for fixed scripts of arrivals.
//!
//! In a script, `R5` is five readers arriving. Arrivals are numbered from 1. In an expected order,
//! `R1-2,4` is readers 1, 2 and 4 entering together and woken in that order, and `W5-7` is writers
//! 5, 6 and 7, one after another.

use std::collections::BTreeMap;

use futures::FutureExt;
use herdless::{Policy, RwLock};

use crate::support::{Log, Setup, Task, assert_idle, each, held};

/// Who holds the lock together, by kind and number of arrival.
type Turn = Vec<(char, usize)>;

/// The order under each policy. With no newcomer to compete with, `Barging` goes as `Fair` does.
struct Expected {
    fair: &'static str,
    writer_preferring: &'static str,
    reader_preferring: &'static str,
    phase_fair: &'static str,
}

impl Expected {
    fn always(order: &'static str) -> Self {
        Expected {
            fair: order,
            writer_preferring: order,
            reader_preferring: order,
            phase_fair: order,
        }
    }

    fn turns(&self, policy: Policy) -> Vec<Turn> {
        let order = match policy {
            Policy::WriterPreferring => self.writer_preferring,
            Policy::ReaderPreferring => self.reader_preferring,
            Policy::PhaseFair => self.phase_fair,
            _ => self.fair,
        };
        let mut turns = Vec::new();
        for (kind, ranges) in order.split(' ').map(split_kind) {
            let members = ranges.split(',').flat_map(|range| {
                let (first, last) = range.split_once('-').unwrap_or((range, range));
                (first.parse().unwrap()..=last.parse().unwrap()).map(move |id| (kind, id))
            });
            match kind {
                'R' => turns.push(members.collect()),
                _ => turns.extend(members.map(|writer| vec![writer])),
            }
        }
        turns
    }
}

fn split_kind(token: &str) -> (char, &str) {
    (token.chars().next().unwrap(), &token[1..])
}

/// Lets the script arrive, then releases holders until nobody is left.
fn play(lock: &RwLock<()>, script: &str, behind_a_writer: bool) -> Vec<Turn> {
    let log = Log::default();
    let mut holders: Vec<Box<dyn Send + '_>> = Vec::new();
    if behind_a_writer {
        holders.push(Box::new(lock.try_write().unwrap()));
    }

    let arrivals = script.split(' ').map(split_kind);
    let kinds = arrivals.flat_map(|(kind, count)| vec![kind; count.parse().unwrap()]);
    let mut waiting = BTreeMap::new();
    let mut at_once = Turn::new();
    for (id, kind) in (1..).zip(kinds) {
        let request = match kind {
            'R' => lock.read().map(held).boxed(),
            _ => lock.write().map(held).boxed(),
        };
        let mut task = Task::new(request, log.waker(id));
        if let Some(guard) = task.poll() {
            holders.push(guard);
            at_once.push((kind, id));
        } else {
            waiting.insert(id, (kind, task));
        }
    }

    let mut turns = Vec::from_iter((!at_once.is_empty()).then_some(at_once));
    while !holders.is_empty() {
        for guard in holders.drain(..) {
            // Only the last holder to leave may wake anyone.
            log.assert_woke([]);
            drop(guard);
        }
        let mut turn = Turn::new();
        for id in log.take() {
            let (kind, task) = waiting.remove(&id).expect("it was woken twice");
            holders.push(task.finish());
            turn.push((kind, id));
        }
        for (_, task) in waiting.values_mut() {
            task.assert_pending();
        }
        turns.extend((!turn.is_empty()).then_some(turn));
    }
    assert_idle(lock);
    turns
}

/// Plays `script` on a free lock, and then on the same lock while a writer holds it.
fn check(script: &str, on_a_free_lock: Expected, behind_a_writer: Expected) {
    each(Setup::thorough(), |setup| {
        let lock = setup.build(());
        let turns = play(&lock, script, false);
        assert_eq!(turns, on_a_free_lock.turns(setup.policy), "on a free lock");
        let turns = play(&lock, script, true);
        assert_eq!(
            turns,
            behind_a_writer.turns(setup.policy),
            "behind a writer"
        );
    });
}

#[test]
fn readers_alone_enter_together() {
    check("R70", Expected::always("R1-70"), Expected::always("R1-70"));
}

#[test]
fn writers_alone_enter_one_by_one_in_arrival_order() {
    check("W10", Expected::always("W1-10"), Expected::always("W1-10"));
}

#[test]
fn short_alternating_runs_enter_in_the_order_of_the_policy() {
    let free = Expected {
        fair: "R1-2 W3 R4 W5 R6-7 W8-9",
        writer_preferring: "R1-2 W3 W5 W8-9 R4,6-7",
        reader_preferring: "R1-2,4,6-7 W3 W5 W8-9",
        phase_fair: "R1-2 W3 R4,6-7 W5 W8-9",
    };
    let taken = Expected {
        writer_preferring: "W3 W5 W8-9 R1-2,4,6-7",
        phase_fair: "R1-2,4,6-7 W3 W5 W8-9",
        ..free
    };
    check("R2 W1 R1 W1 R2 W2", free, taken);
}

#[test]
fn ten_readers_then_ten_writers_enter_in_the_order_of_the_policy() {
    let free = Expected::always("R1-10 W11-20");
    let taken = Expected {
        writer_preferring: "W11-20 R1-10",
        ..free
    };
    check("R10 W10", free, taken);
}

#[test]
fn runs_of_five_enter_in_the_order_of_the_policy() {
    let free = Expected {
        fair: "R1-5 W6-10 R11-15 W16-20",
        writer_preferring: "R1-5 W6-10 W16-20 R11-15",
        reader_preferring: "R1-5,11-15 W6-10 W16-20",
        phase_fair: "R1-5 W6 R11-15 W7-10 W16-20",
    };
    let taken = Expected {
        writer_preferring: "W6-10 W16-20 R1-5,11-15",
        phase_fair: "R1-5,11-15 W6-10 W16-20",
        ..free
    };
    check("R5 W5 R5 W5", free, taken);
}

#[test]
fn fifty_mixed_arrivals_enter_in_the_order_of_the_policy() {
    let free = Expected {
        fair: "R1-5 W6-7 R8-22 W23-24 R25-34 W35 R36-45 W46-50",
        writer_preferring: "R1-5 W6-7 W23-24 W35 W46-50 R8-22,25-34,36-45",
        reader_preferring: "R1-5,8-22,25-34,36-45 W6-7 W23-24 W35 W46-50",
        phase_fair: "R1-5 W6 R8-22,25-34,36-45 W7 W23-24 W35 W46-50",
    };
    let taken = Expected {
        writer_preferring: "W6-7 W23-24 W35 W46-50 R1-5,8-22,25-34,36-45",
        phase_fair: "R1-5,8-22,25-34,36-45 W6-7 W23-24 W35 W46-50",
        ..free
    };
    check("R5 W2 R10 R5 W2 R10 W1 R10 W5", free, taken);
}
