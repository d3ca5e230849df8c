//! Draws random histories, plays them on the real lock, and tells a judge what happened.

use std::collections::{BTreeSet, VecDeque};
use std::thread;

use fastrand::Rng;
use herdless::RwLock;

use super::rig::{Party, Rig};
use super::rules::{Model, Role};
use crate::support::{assert_idle, counts, read_until_biased};

/// One thing that party `id` did, and how it went.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Request {
        role: Role,
        entered: bool,
    },
    Attempt {
        role: Role,
        entered: bool,
    },
    Duplicate {
        entered: bool,
    },
    Poll {
        entered: bool,
    },
    /// A release, a cancellation or a downgrade.
    Retreat {
        keeps: Option<Role>,
    },
}

pub trait Judge {
    /// Follows a step, and panics if its outcome breaks the rules. Returns whom it must wake.
    fn judge(&mut self, id: usize, step: Step) -> Vec<usize>;

    fn model(&self) -> &Model;

    /// Learns, before its request, that `id` is a closure.
    fn expect_closure(&mut self, _id: usize) {}
}

/// The steps so far, printed if the test fails.
pub struct Trace<T: std::fmt::Debug>(pub Vec<T>);

impl<T: std::fmt::Debug> Drop for Trace<T> {
    fn drop(&mut self) {
        if thread::panicking() {
            let recent = &self.0[self.0.len().saturating_sub(40)..];
            recent.iter().for_each(|step| eprintln!("{step:?}"));
        }
    }
}

pub struct History<J> {
    rig: Rig,
    judge: J,
    rng: Rng,
    last_id: usize,
    /// Woken and not yet polled.
    woken: Vec<usize>,
    closures: BTreeSet<usize>,
    trace: Trace<(usize, Step, Vec<usize>)>,
    /// The most waiters that one step woke.
    largest_batch: usize,
}

impl<J: Judge> History<J> {
    pub fn new(lock: RwLock<()>, judge: J, seed: u64) -> Self {
        History {
            rig: Rig::new(lock),
            judge,
            rng: Rng::with_seed(seed),
            last_id: 0,
            woken: Vec::new(),
            closures: BTreeSet::new(),
            trace: Trace(Vec::new()),
            largest_batch: 0,
        }
    }

    /// Plays `steps` random steps with up to about `crowd` parties, then lets everyone finish.
    pub fn mixed(&mut self, steps: usize, crowd: usize) {
        let (writers, closures) = (self.rng.u8(5..60), self.rng.u8(..60));
        for _ in 0..steps {
            let role = match self.rng.u8(..100) {
                draw if draw < writers => Role::Write,
                80.. => Role::Upgradable,
                _ => Role::Read,
            };
            if self.rng.usize(..=crowd) < self.rig.parties.len() {
                self.move_someone();
            } else if self.rng.u8(..4) == 0 {
                self.attempt(role);
            } else if role != Role::Upgradable && self.rng.u8(..100) < closures {
                self.call(role);
            } else {
                self.request(role);
            }
        }
        self.drain();
    }

    /// Queues readers behind a writer, with a few others among them, and lets everyone finish.
    pub fn crowd(&mut self) {
        self.request(Role::Write);
        for arrival in 0..self.rng.usize(70..110) {
            match self.rng.u8(..20) {
                0 => self.request(Role::Upgradable),
                1 if arrival > 50 => self.request(Role::Write),
                _ => self.request(Role::Read),
            }
        }
        self.drain();
    }

    /// Has a writer overtake those who are woken, again and again, then lets everyone finish.
    pub fn harassed(&mut self) {
        self.attempt(Role::Write);
        for _ in 0..self.rng.usize(1..5) {
            let role = self.rng.choice([Role::Read, Role::Upgradable, Role::Write]);
            self.request(role.unwrap());
        }
        while self.judge.model().queue.len() + self.woken.len() > 0 {
            self.release_all();
            self.attempt(Role::Write);
            self.poll_woken();
        }
        self.drain();
    }

    /// Reads often enough to switch `Adaptive` over, while a reader from before stays, or not.
    pub fn long_read_run(&mut self) {
        if self.rng.bool() {
            self.attempt(Role::Read);
        }
        read_until_biased(&self.rig.lock);
    }

    pub fn finish(self) -> (J, usize) {
        assert_idle(&self.rig.lock);
        (self.judge, self.largest_batch)
    }

    /// Polls only those who are woken, so a lost wake-up leaves somebody behind.
    fn drain(&mut self) {
        while self.release_all() || !self.woken.is_empty() {
            self.poll_woken();
        }
        assert!(self.rig.parties.is_empty(), "a waiter was never woken");
    }

    fn release_all(&mut self) -> bool {
        let parties = self.rig.parties.iter();
        let holders = parties.filter(|(_, party)| !matches!(party, Party::Waiting(_)));
        let mut ids: Vec<usize> = holders.map(|(&id, _)| id).collect();
        self.rng.shuffle(&mut ids);
        ids.iter().for_each(|&id| self.drop(id));
        !ids.is_empty()
    }

    fn poll_woken(&mut self) {
        self.woken.clone().into_iter().for_each(|id| self.poll(id));
    }

    fn move_someone(&mut self) {
        // Favour the parties that others wait for, or the queue would hardly move.
        let holders = self.judge.model().holders.iter().map(|&(id, _)| id);
        let mut ids: Vec<usize> = holders.chain(self.woken.iter().copied()).collect();
        if ids.is_empty() || self.rng.u8(..3) == 0 {
            ids = self.rig.parties.keys().copied().collect();
        }
        let id = self.rng.choice(ids).unwrap();
        let role = Role::Upgrade;
        match (&self.rig.parties[&id], self.rng.u8(..8)) {
            (Party::Waiting(_), 0..5) => self.poll(id),
            (Party::Read(_), 0) => {
                let copy = self.new_id();
                let entered = self.rig.duplicate(id, copy);
                self.record(copy, Step::Duplicate { entered });
            }
            (Party::Upgradable(_), draw @ 0..4) => {
                let entered = match draw {
                    0 | 1 => self.rig.request(id, role),
                    _ => self.rig.upgrade_borrowed(id),
                };
                self.record(id, Step::Request { role, entered });
            }
            (Party::Upgradable(_), 4) => {
                let entered = self.rig.attempt(id, role);
                self.record(id, Step::Attempt { role, entered });
            }
            (Party::Upgradable(_) | Party::Write(_), 5) => self.downgrade(id, Role::Read),
            (Party::Write(_), 0) => self.downgrade(id, Role::Upgradable),
            _ => self.drop(id),
        }
    }

    fn request(&mut self, role: Role) {
        let id = self.new_id();
        let entered = self.rig.request(id, role);
        self.record(id, Step::Request { role, entered });
    }

    fn call(&mut self, role: Role) {
        let id = self.new_id();
        self.closures.insert(id);
        self.judge.expect_closure(id);
        let entered = self.rig.call(id, role);
        self.record(id, Step::Request { role, entered });
    }

    fn attempt(&mut self, role: Role) {
        let id = self.new_id();
        let entered = self.rig.attempt(id, role);
        self.record(id, Step::Attempt { role, entered });
    }

    fn poll(&mut self, id: usize) {
        let entered = self.rig.poll(id);
        self.record(id, Step::Poll { entered });
    }

    fn downgrade(&mut self, id: usize, to: Role) {
        self.rig.downgrade(id, to);
        self.record(id, Step::Retreat { keeps: Some(to) });
    }

    fn drop(&mut self, id: usize) {
        let keeps = self.rig.drop(id);
        self.record(id, Step::Retreat { keeps });
    }

    fn new_id(&mut self) -> usize {
        self.last_id += 1;
        self.last_id
    }

    /// Judges a step, and the release of each closure that it gives the lock to. Adds whom all that
    /// must wake to `due`, and the closures that it must run to `ran`.
    fn follow(&mut self, id: usize, step: Step, due: &mut Vec<usize>, ran: &mut Vec<usize>) {
        let mut served = self.judge.judge(id, step);
        let holds = (self.judge.model().holders.iter()).any(|&(holder, _)| holder == id);
        let mut to_run = VecDeque::from_iter(self.closures.get(&id).copied().filter(|_| holds));
        loop {
            for waiter in served {
                match self.closures.contains(&waiter) {
                    true => to_run.push_back(waiter),
                    false => due.push(waiter),
                }
            }
            let Some(closure) = to_run.pop_front() else {
                return;
            };
            ran.push(closure);
            // A caller that runs its own closure needs no wake-up.
            due.extend((closure != id).then_some(closure));
            served = self.judge.judge(closure, Step::Retreat { keeps: None });
        }
    }

    fn record(&mut self, id: usize, step: Step) {
        let woken = self.rig.log.take();
        self.trace.0.push((id, step, woken.clone()));
        let (mut due, mut ran) = (Vec::new(), Vec::new());
        // Dropping a consuming upgrade is two steps: it stops waiting, then its guard is released.
        let upgrading = self.judge.model().queue.contains(&(id, Role::Upgrade));
        if upgrading && matches!(step, Step::Retreat { keeps: None }) {
            let keeps = Some(Role::Upgradable);
            self.follow(id, Step::Retreat { keeps }, &mut due, &mut ran);
        }
        self.follow(id, step, &mut due, &mut ran);
        assert_eq!(self.rig.ran.take(), ran, "{:?}", self.judge.model());
        assert_eq!(woken, due, "{:?}", self.judge.model());
        self.largest_batch = self.largest_batch.max(woken.len());
        self.woken.retain(|&other| other != id);
        self.woken.extend(woken);

        let (model, snapshot) = (self.judge.model(), self.rig.lock.snapshot());
        let writers = model.waiting_writers();
        let expected = (model.holders.len(), model.queue.len() - writers, writers);
        assert_eq!(snapshot.is_exclusive(), model.held_as(Role::Write));
        assert_eq!(counts(snapshot), expected, "{model:?}");
    }
}
