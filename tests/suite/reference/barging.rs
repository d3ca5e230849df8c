//! `Barging` under random histories: exclusion, who is woken and when, and the bound on losses.

use std::collections::{BTreeMap, BTreeSet};

use herdless::Policy;

use super::history::{History, Judge, Step};
use super::rules::{Model, Role};
use crate::support::{Setup, each, scaled};

const MAX_LOSSES: usize = 8;

struct Referee {
    /// Holders and waiters. A waiter that is only woken stays in the queue.
    model: Model,
    /// Woken to compete, and not yet polled or dropped.
    on_the_way: Vec<usize>,
    losses: BTreeMap<usize, usize>,
    /// These never compete: they run when it is their turn.
    closures: BTreeSet<usize>,
}

impl Referee {
    fn role_of_waiter(&self, id: usize) -> Option<Role> {
        let entry = self.model.queue.iter().find(|&&(waiter, _)| waiter == id);
        entry.map(|&(_, role)| role)
    }

    fn upgrade_waits(&self) -> bool {
        matches!(self.model.queue.first(), Some((_, Role::Upgrade)))
    }

    /// Whether somebody who competes finds a way in.
    fn is_open_to(&self, role: Role) -> bool {
        self.model.has_room_for(role) && (role.writes() || !self.upgrade_waits())
    }

    fn follow(&mut self, id: usize, step: Step) {
        let contest = !self.on_the_way.is_empty();
        let competes = self.on_the_way.contains(&id);
        self.on_the_way.retain(|&other| other != id);
        match step {
            Step::Request { role, entered } | Step::Attempt { role, entered } => {
                let open = self.is_open_to(role) && (contest || self.model.admits(role));
                assert_eq!(entered, open, "{:?}", self.model);
                self.losses.remove(&id);
                if entered {
                    self.model.enter(id, role);
                } else if matches!(step, Step::Request { .. }) {
                    self.model.enqueue(id, role);
                }
            }
            Step::Duplicate { entered } => {
                assert!(entered, "the lock has no cap");
                self.model.enter(id, Role::Read);
            }
            Step::Poll { entered } => match self.role_of_waiter(id) {
                None => assert!(entered, "{id} was granted the lock"),
                Some(role) => {
                    let open = self.is_open_to(role) && (contest || self.model.admits(role));
                    assert_eq!(entered, open, "{:?}", self.model);
                    if entered {
                        self.model.enter(id, role);
                    } else if competes {
                        *self.losses.entry(id).or_default() += 1;
                    }
                }
            },
            Step::Retreat { keeps } => drop(self.model.step_down(id, keeps)),
        }
    }

    /// Whom `Fair` would grant the lock to now.
    fn next_in_line(&self) -> Vec<usize> {
        let mut fair = Model::new(Policy::Fair, usize::MAX);
        fair.holders.clone_from(&self.model.holders);
        fair.queue.clone_from(&self.model.queue);
        fair.hand_over(false);
        fair.granted
    }
}

impl Judge for Referee {
    fn judge(&mut self, id: usize, step: Step) -> Vec<usize> {
        self.follow(id, step);
        let may_wake = self.on_the_way.is_empty() || self.upgrade_waits();
        let due = if may_wake {
            self.next_in_line()
        } else {
            vec![]
        };
        let upgradable_is_blocked = self.model.held_as(Role::Upgradable)
            && (self.model.queue.iter()).any(|&(_, role)| role == Role::Upgradable);
        for &id in &due {
            let role = self.role_of_waiter(id).unwrap();
            let has_lost_enough = self.losses.get(&id) == Some(&MAX_LOSSES);
            let cannot_compete = role == Role::Upgrade || self.closures.contains(&id);
            if cannot_compete || has_lost_enough || upgradable_is_blocked {
                self.model.enter(id, role);
            } else {
                self.on_the_way.push(id);
            }
        }
        due
    }

    fn model(&self) -> &Model {
        &self.model
    }

    fn expect_closure(&mut self, id: usize) {
        self.closures.insert(id);
    }
}

fn history(setup: Setup, seed: u64) -> History<Referee> {
    let referee = Referee {
        model: Model::new(Policy::Fair, usize::MAX),
        on_the_way: Vec::new(),
        losses: BTreeMap::new(),
        closures: BTreeSet::new(),
    };
    History::new(setup.build(()), referee, seed)
}

#[test]
fn random_histories_keep_exclusion_and_wake_only_the_next_in_line() {
    let setups = Setup::thorough().filter(|setup| setup.policy == Policy::Barging);
    each(setups.zip(300..), |(setup, seed)| {
        let mut history = history(setup, seed);
        for crowd in [4, 3, 6, 8, 12, 24] {
            history.mixed(scaled(400), crowd);
            history.long_read_run();
            history.mixed(25, 6);
        }
        history.crowd();
        let (_, largest_batch) = history.finish();
        assert!(largest_batch > 32, "the batch had only {largest_batch}");
    });
}

#[test]
fn waiters_that_are_always_overtaken_lose_eight_times_and_no_more() {
    each(Setup::only(Policy::Barging).zip(400..), |(setup, seed)| {
        let mut history = history(setup, seed);
        for _ in 0..scaled(12) {
            history.harassed();
        }
        let (referee, _) = history.finish();
        assert_eq!(referee.losses.values().max(), Some(&MAX_LOSSES));
    });
}
