//! Plays requests on a real lock, on one thread, polling only those that the lock wakes.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use futures::FutureExt;
use futures::future::LocalBoxFuture;
use herdless::{Policy, RwLock, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard};

use crate::script::{Kind, Request};

enum State<'a> {
    Absent,
    Waiting(LocalBoxFuture<'a, State<'a>>),
    Reading { _guard: RwLockReadGuard<'a, ()> },
    Writing { _guard: RwLockWriteGuard<'a, ()> },
    Upgradable(RwLockUpgradableReadGuard<'a, ()>),
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

struct Player<'a> {
    state: State<'a>,
    woken: Arc<Woken>,
}

impl<'a> Player<'a> {
    fn arrive(&mut self, lock: &'a RwLock<()>, kind: Kind) {
        match kind {
            Kind::Read => self.ask(lock.read().map(|_guard| State::Reading { _guard })),
            Kind::Write => self.ask(lock.write().map(|_guard| State::Writing { _guard })),
            Kind::Upgradable => self.ask(lock.upgradable_read().map(State::Upgradable)),
        }
    }

    fn ask(&mut self, request: impl Future<Output = State<'a>> + 'a) {
        self.state = State::Waiting(request.boxed_local());
        self.poll();
    }

    fn poll(&mut self) {
        let waker = Waker::from(self.woken.clone());
        if let State::Waiting(request) = &mut self.state {
            if let Poll::Ready(holding) = request.poll_unpin(&mut Context::from_waker(&waker)) {
                self.state = holding;
            }
        }
    }

    /// A holder releases or upgrades; a waiter stays.
    fn end_step(&mut self) {
        match mem::replace(&mut self.state, State::Absent) {
            State::Upgradable(guard) => {
                let upgrade = RwLockUpgradableReadGuard::upgrade(guard);
                self.ask(upgrade.map(|_guard| State::Writing { _guard }));
            }
            waiting @ State::Waiting(_) => self.state = waiting,
            State::Absent | State::Reading { .. } | State::Writing { .. } => {}
        }
    }

    fn symbol(&self) -> char {
        match self.state {
            State::Absent => ' ',
            State::Waiting(_) => '.',
            State::Reading { .. } => Kind::Read.letter(),
            State::Writing { .. } => Kind::Write.letter(),
            State::Upgradable(_) => Kind::Upgradable.letter(),
        }
    }
}

/// One row for each request, with one character for each step.
pub fn rows(requests: &[Request], policy: Policy) -> Vec<String> {
    let lock = RwLock::with_policy((), policy);
    let absent = |_| Player {
        state: State::Absent,
        woken: Arc::default(),
    };
    let mut players: Vec<Player<'_>> = requests.iter().map(absent).collect();
    let mut rows = vec![String::new(); requests.len()];
    for step in 0.. {
        players.iter_mut().for_each(Player::end_step);
        for (player, request) in players.iter_mut().zip(requests) {
            if request.step == step {
                player.arrive(&lock, request.kind);
            }
        }
        while let Some(player) = players.iter_mut().find(|p| p.woken.0.swap(false, Relaxed)) {
            player.poll();
        }

        let column: String = players.iter().map(Player::symbol).collect();
        if !column.contains(char::is_alphabetic) {
            assert!(
                !column.contains('.'),
                "{policy}: a request waits for a free lock"
            );
            if requests.iter().all(|request| request.step <= step) {
                break;
            }
        }
        rows.iter_mut()
            .zip(column.chars())
            .for_each(|(row, symbol)| row.push(symbol));
    }
    rows
}
