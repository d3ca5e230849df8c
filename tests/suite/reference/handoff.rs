//! Under the handoff policies, every grant and wake-up is the one that the model makes.

use std::mem;

use herdless::{Policy, RwLock};

use super::history::{History, Judge, Step};
use super::rules::{Model, Role};
use crate::support::{HANDOFF_POLICIES, Indicator, Setup, each, scaled};

impl Judge for Model {
    fn judge(&mut self, id: usize, step: Step) -> Vec<usize> {
        match step {
            Step::Request { role, entered } | Step::Attempt { role, entered } => {
                assert_eq!(entered, self.admits(role), "{self:?}");
                if entered {
                    self.enter(id, role);
                } else if matches!(step, Step::Request { .. }) {
                    self.enqueue(id, role);
                }
            }
            Step::Duplicate { entered } => {
                assert_eq!(entered, self.has_room_for(Role::Read), "{self:?}");
                if entered {
                    self.enter(id, Role::Read);
                }
            }
            Step::Poll { entered } => {
                let waits = self.queue.iter().any(|&(waiter, _)| waiter == id);
                assert_eq!(entered, !waits, "{self:?}");
            }
            Step::Retreat { keeps } => {
                let write_ended = self.step_down(id, keeps);
                self.hand_over(write_ended);
            }
        }
        mem::take(&mut self.granted)
    }

    fn model(&self) -> &Model {
        self
    }
}

fn history(setup: Setup, seed: u64) -> History<Model> {
    History::new(setup.build(()), Model::new(setup.policy, usize::MAX), seed)
}

#[test]
fn random_histories_follow_the_model() {
    let setups = Setup::thorough().filter(|setup| setup.policy != Policy::Barging);
    each(setups.zip(0..), |(setup, seed)| {
        let mut history = history(setup, seed);
        for crowd in [4, 3, 6, 8, 12, 24] {
            history.mixed(scaled(300), crowd);
        }
        history.finish();
    });
}

#[test]
fn histories_follow_the_model_while_adaptive_switches_back_and_forth() {
    each(HANDOFF_POLICIES.into_iter().zip(100..), |(policy, seed)| {
        let indicator = Indicator::Cold;
        let mut history = history(Setup { policy, indicator }, seed);
        for round in 0..scaled(40) {
            history.long_read_run();
            history.mixed(if round % 8 == 7 { 300 } else { 25 }, 6);
        }
        history.finish();
    });
}

#[test]
fn large_batches_follow_the_model() {
    let setups = Setup::except(Policy::Barging);
    each(setups.zip(200..), |(setup, seed)| {
        let mut history = history(setup, seed);
        history.crowd();
        let (_, largest_batch) = history.finish();
        assert!(largest_batch > 32, "the batch had only {largest_batch}");
    });
}

#[test]
fn capped_locks_follow_the_model() {
    each([1, 2, 3, 5, 40], |cap: u32| {
        let model = Model::new(Policy::Fair, cap as usize);
        let mut history = History::new(RwLock::with_max_readers((), cap), model, cap.into());
        for crowd in [4, 8, 16] {
            history.mixed(scaled(600), crowd);
        }
        history.crowd();
        history.finish();
    });
}
