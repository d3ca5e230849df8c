//! Threads that race through every way into and out of a lock. The choices are seeded, and the
//! scheduler picks the interleaving.

use std::hint::spin_loop;
use std::pin::pin;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use futures::FutureExt;
use herdless::{
    RwLock, RwLockReadGuard as Read, RwLockUpgradableReadGuard as Upgradable,
    RwLockWriteGuard as Write, Semaphore,
};

use crate::support::{Setup, Wait, assert_idle, each, scaled, waited};

const STEPS: usize = scaled(600);

/// The room that is left in a lock.
struct Room(AtomicIsize);

const WHOLE: isize = 8;

impl Room {
    fn new() -> Self {
        Room(AtomicIsize::new(WHOLE))
    }

    fn occupy(&self, share: isize) {
        assert!(self.0.fetch_sub(share, Relaxed) >= share, "no exclusion");
        (0..8).for_each(|_| spin_loop());
        self.0.fetch_add(share, Relaxed);
    }
}

/// Waits for a future in a random way, or polls it twice and gives up.
macro_rules! somehow {
    ($rng:ident, $future:expr) => {
        match $rng.u8(..8) {
            0 => {
                let mut future = pin!($future);
                (0..2).find_map(|_| future.as_mut().now_or_never())
            }
            1 => waited!(
                $future,
                Wait::Timeout(Duration::from_micros($rng.u64(..20)))
            ),
            _ => waited!($future, Wait::Parked),
        }
    };
}

fn read(rng: &mut Rng, mut guard: Read<'_, Room>) {
    if rng.u8(..4) == 0 {
        guard = Read::try_duplicate(&guard).unwrap_or(guard);
    }
    guard.occupy(1);
}

fn write(rng: &mut Rng, guard: Write<'_, Room>) {
    guard.occupy(WHOLE);
    match rng.u8(..4) {
        0 => read(rng, guard.downgrade()),
        1 => upgradable(rng, Write::downgrade_to_upgradable(guard)),
        _ => {}
    }
}

fn upgradable(rng: &mut Rng, mut guard: Upgradable<'_, Room>) {
    // More than half, so that two of them do not fit.
    guard.occupy(WHOLE / 2 + 1);
    let upgraded = match rng.u8(..4) {
        0 => return read(rng, Upgradable::downgrade(guard)),
        1 => Upgradable::try_upgrade(guard).ok(),
        2 => somehow!(rng, Upgradable::upgrade(guard)),
        _ => {
            somehow!(rng, Upgradable::upgrade_borrowed(&mut guard)).inspect(|w| w.occupy(WHOLE));
            return upgradable(rng, guard);
        }
    };
    if let Some(guard) = upgraded {
        write(rng, guard);
    }
}

fn step(rng: &mut Rng, lock: &RwLock<Room>) -> Option<()> {
    match rng.u8(..12) {
        0 => lock.try_write().ok().map(|guard| write(rng, guard)),
        1 => (lock.try_upgradable_read().ok()).map(|guard| upgradable(rng, guard)),
        2 | 3 => somehow!(rng, lock.write()).map(|guard| write(rng, guard)),
        4 | 5 => somehow!(rng, lock.upgradable_read()).map(|guard| upgradable(rng, guard)),
        // Runs of reads keep `Adaptive` moving between its modes.
        6 => (0..rng.u16(..600)).try_for_each(|_| lock.try_read().ok().map(drop)),
        _ => somehow!(rng, lock.read()).map(|guard| read(rng, guard)),
    }
}

fn race(seed: u64, step: impl Fn(&mut Rng) + Sync) {
    thread::scope(|scope| {
        let (mut rng, step) = (Rng::with_seed(seed), &step);
        for mut rng in [(); 4].map(|()| rng.fork()) {
            scope.spawn(move || (0..STEPS).for_each(|_| step(&mut rng)));
        }
    });
}

fn race_on(lock: RwLock<Room>, seed: u64) {
    race(seed, |rng| _ = step(rng, &lock));
    assert_idle(&lock);
}

#[test]
fn an_rwlock_keeps_exclusion_and_ends_idle() {
    each(Setup::all().zip(0..), |(setup, seed)| {
        race_on(setup.build(Room::new()), seed)
    });
}

#[test]
fn a_capped_rwlock_keeps_exclusion_and_ends_idle() {
    each(1..4, |cap| {
        race_on(RwLock::with_max_readers(Room::new(), cap), cap.into())
    });
}

#[test]
fn a_semaphore_gives_out_no_more_than_its_permits_and_gets_them_all_back() {
    each(0..4, |seed| {
        let (semaphore, room) = (Semaphore::new(WHOLE as usize), Room::new());
        race(seed, |rng| {
            let wanted = rng.u32(..=WHOLE as u32);
            if let Some(permits) = somehow!(rng, semaphore.acquire_many(wanted)) {
                let mut permits = permits.unwrap();
                drop(permits.split(rng.usize(..2)));
                room.occupy(permits.num_permits() as isize);
            }
        });
        assert_eq!(semaphore.available_permits(), WHOLE as usize);
    });
}
