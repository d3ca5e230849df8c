//! Random histories, in which `deadlocks` must agree with what really happens.
//!
//! Threads take locks until they have to wait. Then each that can go on releases all that it has,
//! until none can. Whoever still waits is stuck for good.

use std::any::Any;
use std::collections::HashSet;
use std::sync::mpsc::{self, Sender};
use std::task::Waker;
use std::thread::{self, ThreadId};

use futures::future::{BoxFuture, FutureExt};
use herdless::{Policy, RwLock, RwLockUpgradableReadGuard, Semaphore};

use crate::support::{Task, scaled};
use crate::{alone, cycles_of, id};

static LOCKS: [RwLock<()>; 6] = [
    RwLock::with_policy((), Policy::Fair),
    RwLock::with_policy((), Policy::WriterPreferring),
    RwLock::with_policy((), Policy::ReaderPreferring),
    RwLock::with_policy((), Policy::PhaseFair),
    RwLock::with_policy((), Policy::Barging),
    RwLock::with_max_readers((), 2),
];
static SEMAPHORE: Semaphore = Semaphore::new(4);

type Guard = Box<dyn Any + Send>;
type Request = Task<BoxFuture<'static, Guard>>;

fn request(future: impl Future<Output: Any + Send> + Send + 'static) -> Request {
    let future = future.map(|guard| Box::new(guard) as Guard);
    Task::new(future.boxed(), Waker::noop().clone())
}

/// An actor. Its thread does nothing but poll its requests.
struct Player {
    thread: ThreadId,
    requests: Sender<Request>,
    answers: mpsc::Receiver<(Option<Guard>, Request)>,
    guards: Vec<Guard>,
    waiting: Option<Request>,
}

impl Player {
    fn new() -> Self {
        let ((requests, inbox), (outbox, answers)) = (mpsc::channel::<Request>(), mpsc::channel());
        let thread = thread::spawn(move || {
            for mut request in inbox {
                outbox.send((request.poll(), request)).unwrap();
            }
        });
        Self {
            thread: thread.thread().id(),
            requests,
            answers,
            guards: Vec::new(),
            waiting: None,
        }
    }

    /// Polls what it waits for, and says whether it is free to act.
    fn resume(&mut self) -> bool {
        if let Some(request) = self.waiting.take() {
            self.requests.send(request).unwrap();
            match self.answers.recv().unwrap() {
                (Some(guard), _) => self.guards.push(guard),
                (None, request) => self.waiting = Some(request),
            }
        }
        self.waiting.is_none()
    }

    fn act(&mut self, lock: &'static RwLock<()>, random: &mut fastrand::Rng) {
        self.waiting = match random.u8(..12) {
            0..4 => Some(request(lock.read())),
            4..6 => Some(request(lock.write())),
            6..8 => Some(request(lock.upgradable_read())),
            8 => Some(request(SEMAPHORE.acquire_many(random.u32(1..=3)))),
            // Upgrades the newest guard if it can, and releases it otherwise.
            _ => (self.guards.pop())
                .and_then(|guard| guard.downcast::<RwLockUpgradableReadGuard<'_, ()>>().ok())
                .map(|guard| request(RwLockUpgradableReadGuard::upgrade(*guard))),
        };
        self.resume();
    }

    /// Releases everything unless it has to wait. Says whether that changed anything.
    fn finish(&mut self) -> bool {
        self.resume() && !std::mem::take(&mut self.guards).is_empty()
    }
}

#[test]
fn only_the_stuck_are_reported_and_whenever_any_are_stuck_some_are_reported() {
    let _alone = alone();
    let mut ids = Vec::from_iter(LOCKS.iter().map(|lock| id(lock.snapshot())));
    ids.push(id(SEMAPHORE.snapshot()));
    let accused = || {
        let records = cycles_of(&ids)
            .into_iter()
            .flat_map(|cycle| cycle.records().to_vec());
        HashSet::<_>::from_iter(records.map(|record| record.actor().thread().unwrap()))
    };
    let mut players = [(); 5].map(|()| Player::new());
    let mut outcomes = HashSet::new();

    for seed in 0..scaled(600) as u64 {
        let mut random = fastrand::Rng::with_seed(seed);
        let locks = [(); 2].map(|()| &LOCKS[random.usize(..LOCKS.len())]);
        let mut ever_accused = HashSet::new();
        for _ in 0..random.usize(4..20) {
            let player = &mut players[random.usize(..5)];
            if player.resume() {
                player.act(locks[random.usize(..2)], &mut random);
            }
            ever_accused.extend(accused());
        }
        while players.iter_mut().any(Player::finish) {}

        let stuck = players.iter().filter(|player| player.waiting.is_some());
        let stuck = HashSet::from_iter(stuck.map(|player| player.thread));
        assert!(
            ever_accused.is_subset(&stuck),
            "a false report, with seed {seed}"
        );
        assert_eq!(accused().is_empty(), stuck.is_empty(), "with seed {seed}");
        outcomes.insert(stuck.is_empty());
        for player in &mut players {
            player.waiting = None;
            player.guards.clear();
        }
    }
    assert_eq!(outcomes.len(), 2, "the histories should end both ways");
}
