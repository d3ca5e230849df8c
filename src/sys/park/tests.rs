//! The platform's parker and the portable one, on real threads.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

/// A lost wake-up ends after this long, and fails the test.
const LONG: Duration = Duration::from_secs(60);

macro_rules! parker_tests {
    ($name:ident, $Parker:ty) => {
        #[test]
        fn $name() {
            let (parker, turn, start) = (<$Parker>::new(), AtomicU32::new(0), Instant::now());
            parker.park(&turn, 1, Some(Duration::MAX));
            parker.park(&turn, 0, Some(Duration::from_millis(1)));
            let play = |first: u32| {
                for mine in (first..200).step_by(2) {
                    while let theirs @ ..200 = turn.load(Relaxed) {
                        if theirs == mine {
                            break;
                        }
                        parker.park(&turn, theirs, Some(LONG));
                        assert!(start.elapsed() < LONG, "a wake-up was lost");
                    }
                    turn.store(mine + 1, Relaxed);
                    parker.unpark(&turn);
                }
            };
            thread::scope(|scope| {
                scope.spawn(|| play(1));
                play(0);
            });
            assert_eq!(turn.into_inner(), 200);
        }
    };
}

parker_tests!(two_threads_take_turns, super::Parker);
parker_tests!(two_threads_take_turns_portably, super::portable::Parker);
