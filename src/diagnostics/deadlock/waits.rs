//! Who waits for whom, by the rules of each lock.
//!
//! A hold waits for its actor, an actor for each of its waits, and a wait for what keeps it out.
//! A wait behind another waits for that one alone, not for its actor: a task with two requests in
//! one queue is not stuck. Waits reach many holds through a shared node, which keeps the graph linear.

use std::collections::{HashMap, HashSet};

use super::graph::{Graph, NodeId};
use crate::diagnostics::{Actor, Record, Status};
use crate::policy::Policy;
use crate::trace::hooks::{Entry, RecordsCopy};
use crate::trace::{Kind, Role};

/// An entry and its node.
type Item<'a> = (&'a Entry, NodeId);

#[derive(Default)]
pub(super) struct Waits<'a> {
    graph: Graph,
    actors: HashMap<&'a Actor, NodeId>,
    /// By node. Those of actors and shared nodes have none.
    entries: Vec<Option<(&'a RecordsCopy, &'a Entry)>>,
}

/// One lock's entries by status, each in order of arrival.
#[derive(Default)]
struct Parties<'a> {
    owners: Vec<Item<'a>>,
    woken: Vec<Item<'a>>,
    waiters: Vec<Item<'a>>,
}

fn nodes(items: &[Item<'_>], wanted: impl Fn(Role) -> bool) -> Vec<NodeId> {
    let items = items.iter().filter(|(entry, _)| wanted(entry.role));
    items.map(|&(_, node)| node).collect()
}

fn permits(entry: &Entry) -> usize {
    match entry.role {
        Role::Permits(count) | Role::OwnedPermits(count) => count,
        _ => 0,
    }
}

impl<'a> Waits<'a> {
    pub(super) fn new(pages: &'a [RecordsCopy]) -> Self {
        let mut waits = Self::default();
        for page in pages {
            let parties = waits.add_entries(page);
            match page.label.kind {
                Kind::RwLock | Kind::Mutex => waits.link_lock(page, &parties),
                Kind::Semaphore => waits.link_semaphore(page, &parties),
            }
        }
        waits
    }

    pub(super) fn cycles(&self) -> impl Iterator<Item = Vec<Record>> {
        self.graph.cycles().into_iter().map(|cycle| {
            let entries = cycle
                .into_iter()
                .filter_map(|node| *self.entries.get(node)?);
            entries
                .filter_map(|(page, entry)| Record::new(page, entry))
                .collect()
        })
    }

    fn add_entries(&mut self, page: &'a RecordsCopy) -> Parties<'a> {
        let mut parties = Parties::default();
        for entry in &page.entries {
            let node = self.graph.add(0);
            self.entries.resize(node, None);
            self.entries.push(Some((page, entry)));
            let actor = *(self.actors.entry(&entry.actor)).or_insert_with(|| self.graph.add(0));
            let (party, from, to) = match entry.status {
                Some(Status::Waiting) => (&mut parties.waiters, actor, node),
                Some(Status::Woken) => (&mut parties.woken, node, actor),
                _ => (&mut parties.owners, node, actor),
            };
            party.push((entry, node));
            self.graph.link(from, [to]);
        }
        parties
    }

    /// A node that is stuck when more than `slack` of `nodes` are.
    fn shared(&mut self, slack: usize, nodes: Vec<NodeId>) -> NodeId {
        let shared = self.graph.add(slack);
        self.graph.link(shared, nodes);
        shared
    }

    fn link_lock(&mut self, page: &RecordsCopy, parties: &Parties<'a>) {
        let owners = |wanted: fn(Role) -> bool| nodes(&parties.owners, wanted);
        let writer = owners(|role| matches!(role, Role::Write | Role::Upgrade));
        let writer = self.shared(0, writer);
        let readers = self.shared(0, owners(|role| role == Role::Read));
        let upgradable = self.shared(0, owners(|role| role == Role::Upgradable));
        // Any one reader that leaves makes room under a cap.
        let sharers = owners(|role| matches!(role, Role::Read | Role::Upgradable));
        let room = self.shared(page.capacity.saturating_sub(1), sharers);
        // Nobody but an upgrade is served while those woken to compete are on their way.
        let woken = self.shared(0, nodes(&parties.woken, |_| true));

        let first = |role| parties.waiters.iter().find(|(entry, _)| entry.role == role);
        let upgrade = first(Role::Upgrade).map(|&(_, node)| node);
        // All waiting writers wait for the same holders, so the oldest stands for the rest.
        let oldest_writer = first(Role::Write);
        let writers_before = |reader: &Entry| {
            let write = oldest_writer.map(|&(_, node)| node);
            let write_is_older =
                oldest_writer.is_some_and(|(write, _)| write.serial < reader.serial);
            match page.policy {
                Policy::Fair | Policy::Barging => [upgrade, write.filter(|_| write_is_older)],
                Policy::WriterPreferring => [upgrade, write],
                // Readers go when the next write ends.
                Policy::PhaseFair => [upgrade.or(write), None],
                Policy::ReaderPreferring => [None, None],
            }
        };

        for &(entry, node) in &parties.waiters {
            let obstacles: &[NodeId] = match entry.role {
                Role::Read => &[writer, room, woken],
                Role::Upgradable => &[writer, upgradable, room, woken],
                // The upgradable hold is its own.
                Role::Upgrade => &[readers],
                _ => &[writer, upgradable, readers, woken],
            };
            self.graph.link(node, obstacles.iter().copied());
            if matches!(entry.role, Role::Read | Role::Upgradable) {
                self.graph
                    .link(node, writers_before(entry).into_iter().flatten());
            }
        }
    }

    /// The oldest waiter is stuck if too many permits are, and the others wait for it.
    fn link_semaphore(&mut self, page: &RecordsCopy, parties: &Parties<'a>) {
        let Some((&(oldest, head), rest)) = parties.waiters.split_first() else {
            return;
        };
        // A request for more than exist waits for `add_permits`, which anyone may call.
        let Some(slack) = page.capacity.checked_sub(permits(oldest)) else {
            return;
        };
        let pool = self.graph.add(slack);
        self.graph.link(head, [pool]);
        for &(_, node) in rest {
            self.graph.link(node, [head]);
        }
        // A loop that takes an owned permit for each task that it spawns seems to hold them all.
        let waiting: HashSet<_> = parties
            .waiters
            .iter()
            .map(|(entry, _)| &entry.actor)
            .collect();
        for &(entry, node) in &parties.owners {
            if !(matches!(entry.role, Role::OwnedPermits(_)) && waiting.contains(&entry.actor)) {
                self.graph.link_weighted(pool, node, permits(entry));
            }
        }
    }
}
