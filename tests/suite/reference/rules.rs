//! The reference model: the four handoff policies, with one queue and no concern for speed.

use herdless::Policy;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Read,
    Upgradable,
    Write,
    /// An upgradable reader that asks to write. Once granted, it is a `Write`.
    Upgrade,
}

impl Role {
    pub fn writes(self) -> bool {
        matches!(self, Role::Write | Role::Upgrade)
    }
}

#[derive(Debug)]
pub struct Model {
    pub policy: Policy,
    pub max_readers: usize,
    /// A granted waiter is a holder.
    pub holders: Vec<(usize, Role)>,
    /// Oldest first, but for an upgrade, which goes to the front.
    pub queue: Vec<(usize, Role)>,
    /// The waiters that were granted the lock, in the order in which they must be woken.
    pub granted: Vec<usize>,
    /// Under `PhaseFair`, the upgradable reader that another kept out when a write ended.
    missed_its_turn: Option<usize>,
    /// Under `PhaseFair`, the oldest writer at each grant to an upgradable reader.
    passed_writers: Vec<usize>,
}

impl Model {
    pub fn new(policy: Policy, max_readers: usize) -> Self {
        Model {
            policy,
            max_readers,
            holders: Vec::new(),
            queue: Vec::new(),
            granted: Vec::new(),
            missed_its_turn: None,
            passed_writers: Vec::new(),
        }
    }

    pub fn held_as(&self, role: Role) -> bool {
        self.holders.iter().any(|&(_, held)| held == role)
    }

    pub fn waiting_writers(&self) -> usize {
        self.queue.iter().filter(|(_, role)| role.writes()).count()
    }

    /// Whether the holders leave room for `role`, whoever waits.
    pub fn has_room_for(&self, role: Role) -> bool {
        let shared = !self.held_as(Role::Write) && self.holders.len() < self.max_readers;
        match role {
            Role::Read => shared,
            Role::Upgradable => shared && !self.held_as(Role::Upgradable),
            Role::Write => self.holders.is_empty(),
            Role::Upgrade => !self.held_as(Role::Read),
        }
    }

    /// Whether a new request would enter.
    pub fn admits(&self, role: Role) -> bool {
        let may_pass = role.writes() || self.policy == Policy::ReaderPreferring;
        self.has_room_for(role) && (may_pass || self.waiting_writers() == 0)
    }

    pub fn enter(&mut self, id: usize, role: Role) {
        self.holders.retain(|&(holder, _)| holder != id);
        self.queue.retain(|&(waiter, _)| waiter != id);
        let role = if role.writes() { Role::Write } else { role };
        self.holders.push((id, role));
    }

    pub fn enqueue(&mut self, id: usize, role: Role) {
        match role {
            Role::Upgrade => self.queue.insert(0, (id, role)),
            _ => self.queue.push((id, role)),
        }
    }

    /// `id` stops waiting, and from now on holds the lock as `keeps`, or not at all. Says whether
    /// that ended a write.
    pub fn step_down(&mut self, id: usize, keeps: Option<Role>) -> bool {
        let wrote = self.holders.contains(&(id, Role::Write));
        self.queue.retain(|&(waiter, _)| waiter != id);
        self.holders.retain(|&(holder, _)| holder != id);
        self.holders.extend(keeps.map(|role| (id, role)));
        wrote
    }

    /// Grants the lock to every waiter whose turn it is.
    pub fn hand_over(&mut self, write_ended: bool) {
        let first_writer = self.queue.iter().position(|(_, role)| role.writes());
        let everyone = self.queue.len();
        let readers_among_first = match (self.policy, first_writer) {
            (_, None) | (Policy::ReaderPreferring, _) => everyone,
            (Policy::PhaseFair, _) if write_ended => everyone,
            (Policy::Fair, Some(position)) => position,
            _ => 0,
        };
        let oldest_writer = first_writer.map(|position| self.queue[position]);
        let mut turns = self.queue[..readers_among_first].to_vec();
        turns.retain(|(_, role)| !role.writes());
        let oldest_upgradable = self
            .queue
            .iter()
            .find(|(_, role)| *role == Role::Upgradable)
            .copied();
        if self.policy == Policy::PhaseFair && turns.is_empty() {
            turns.extend(oldest_upgradable.filter(|&(id, _)| Some(id) == self.missed_its_turn));
        }
        turns.extend(oldest_writer);
        if write_ended && self.held_as(Role::Upgradable) {
            self.missed_its_turn = oldest_upgradable.map(|(id, _)| id);
        }

        let writer = oldest_writer
            .filter(|_| self.policy == Policy::PhaseFair)
            .map(|(id, _)| id);
        if self
            .passed_writers
            .iter()
            .filter(|&&id| Some(id) == writer)
            .count()
            >= 8
        {
            let later = &self.queue[first_writer.unwrap()..];
            turns.retain(|turn| turn.1 != Role::Upgradable || !later.contains(turn));
        }

        for (id, role) in turns {
            if self.has_room_for(role) {
                self.enter(id, role);
                self.granted.push(id);
                self.passed_writers
                    .extend(writer.filter(|_| role == Role::Upgradable));
            }
        }
    }
}
