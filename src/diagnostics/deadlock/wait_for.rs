//! Who waits for whom, by the rules of each lock.
//!
//! A hold waits for its actor, an actor for each of its waits, and a wait for what keeps it out.
//! A wait behind another waits for that one alone, not for its actor: a task with two requests in
//! one queue is not stuck. Waits reach many holds through a shared node, which keeps the graph linear.

use std::collections::{HashMap, HashSet};

use super::graph::{Graph, NodeId};
use crate::diagnostics::actor::Actor;
use crate::diagnostics::label::Site;
use crate::diagnostics::store::entry::{Call, Entry, Status};
use crate::diagnostics::store::read::RecordsCopy;
use crate::kind::{Kind, Role};
use crate::policy::Policy;

/// What is assumed of the owned permits of an actor that waits for more from the same semaphore.
#[derive(Clone, Copy)]
pub(super) enum OwnedPermits {
    /// It has sent them to other tasks.
    SentAway,
    /// It still has them, unless it looks like a loop that spawns a task for each.
    Kept,
}

impl OwnedPermits {
    /// The call site, if a hold and a wait must share it to be taken for such a loop.
    fn site(self, entry: &Entry) -> Option<Site> {
        matches!(self, Self::Kept).then_some(entry.call.site)
    }
}

/// An entry and its node.
type Item<'a> = (&'a Entry, NodeId);

#[derive(Default)]
pub(super) struct WaitForGraph<'a> {
    graph: Graph,
    actors: HashMap<&'a Actor, NodeId>,
    /// By node. Those of actors and shared nodes have none.
    entries: Vec<Option<(&'a RecordsCopy, &'a Entry)>>,
}

/// One lock's entries by status, each in order of arrival.
#[derive(Default)]
struct ByStatus<'a> {
    owners: Vec<Item<'a>>,
    woken: Vec<Item<'a>>,
    waiters: Vec<Item<'a>>,
}

fn nodes(items: &[Item<'_>], wanted: impl Fn(Role) -> bool) -> Vec<NodeId> {
    let items = items.iter().filter(|(entry, _)| wanted(entry.call.role));
    items.map(|&(_, node)| node).collect()
}

impl<'a> WaitForGraph<'a> {
    pub(super) fn new(locks: &'a [RecordsCopy], owned: OwnedPermits) -> Self {
        let mut waits = Self::default();
        for lock in locks {
            let entries = waits.add_entries(lock);
            match lock.setup.origin.kind {
                Kind::Condvar => {}
                Kind::RwLock | Kind::Mutex => waits.link_lock(lock, &entries),
                Kind::Semaphore => waits.link_semaphore(lock, &entries, owned),
            }
        }
        waits
    }

    pub(super) fn cycles(&self) -> impl Iterator<Item = Vec<(&'a RecordsCopy, &'a Entry)>> {
        let entry_of = |node| *self.entries.get::<NodeId>(node)?;
        (self.graph.cycles().into_iter())
            .map(move |cycle| cycle.into_iter().filter_map(entry_of).collect())
    }

    fn actor(&mut self, actor: &'a Actor) -> NodeId {
        *(self.actors.entry(actor)).or_insert_with(|| self.graph.add(0))
    }

    fn add_entries(&mut self, lock: &'a RecordsCopy) -> ByStatus<'a> {
        // A waiter may run the closures ahead of it. Meanwhile it is not waiting for its turn.
        let runners: HashMap<_, _> = (lock.entries.iter())
            .filter(|entry| entry.call.is_closure && entry.status == Some(Status::Holding))
            .map(|closure| (&closure.call.actor, closure.changed))
            .collect();
        let is_busy = |actor: &Actor, request: &Entry| {
            (runners.get(actor)).is_some_and(|&started| request.arrived <= started)
        };
        let mut entries = ByStatus::default();
        for entry in &lock.entries {
            let node = self.graph.add(0);
            self.entries.resize(node, None);
            self.entries.push(Some((lock, entry)));
            let actor = self.actor(&entry.call.actor);
            match entry.status {
                Some(Status::Waiting) => entries.waiters.push((entry, node)),
                Some(Status::Woken) => entries.woken.push((entry, node)),
                _ => entries.owners.push((entry, node)),
            }
            match entry.status {
                Some(Status::Waiting) if is_busy(&entry.call.actor, entry) => {}
                Some(Status::Waiting) => self.graph.link(actor, [node]),
                // A closure needs no poll from its caller, so it is about to run.
                Some(Status::Granted | Status::Woken) if entry.call.is_closure => {}
                _ => self.graph.link(node, [actor]),
            }
            if let Some(caller) = (entry.beneficiary.as_ref()).filter(|it| !is_busy(it, entry)) {
                let caller = self.actor(caller);
                self.graph.link(caller, [node]);
            }
        }
        entries
    }

    /// A node that is stuck when more than `slack` of `nodes` are.
    fn shared(&mut self, slack: usize, nodes: Vec<NodeId>) -> NodeId {
        let shared = self.graph.add(slack);
        self.graph.link(shared, nodes);
        shared
    }

    fn link_lock(&mut self, lock: &RecordsCopy, entries: &ByStatus<'a>) {
        let owners = |wanted: fn(Role) -> bool| nodes(&entries.owners, wanted);
        let writer = owners(|role| matches!(role, Role::Write | Role::Upgrade));
        let writer = self.shared(0, writer);
        let readers = self.shared(0, owners(|role| role == Role::Read));
        let upgradable = self.shared(0, owners(|role| role == Role::Upgradable));
        // Any one reader that leaves makes room under a cap.
        let sharers = owners(|role| matches!(role, Role::Read | Role::Upgradable));
        let room = self.shared(lock.capacity.saturating_sub(1), sharers);
        // Nobody but an upgrade is served while those woken to compete are on their way.
        let woken = self.shared(0, nodes(&entries.woken, |_| true));

        let first = |role| {
            entries
                .waiters
                .iter()
                .find(|(entry, _)| entry.call.role == role)
        };
        let upgrade = first(Role::Upgrade).map(|&(_, node)| node);
        // All waiting writers wait for the same holders, so the oldest stands for the rest.
        let oldest_writer = first(Role::Write);
        // An upgradable reader goes before the writers if a write ended while another had its
        // place. That cannot have happened if some reader has held the lock since before it came.
        let acquired = |role| {
            let owners = (entries.owners.iter()).filter(|(entry, _)| entry.call.role == role);
            owners.map(|(entry, _)| entry.acquired).min()
        };
        let (read_since, is_taken) = (acquired(Role::Read), acquired(Role::Upgradable).is_some());
        let may_have_missed_turn = |reader: &Entry| {
            let has_seen_no_write = read_since.is_some_and(|since| since <= reader.arrived);
            reader.call.role == Role::Upgradable && is_taken && !has_seen_no_write
        };
        let writers_before = |reader: &Entry| {
            let write = oldest_writer.map(|&(_, node)| node);
            let write_is_older =
                oldest_writer.is_some_and(|(write, _)| write.serial < reader.serial);
            match lock.setup.policy {
                Policy::Fair | Policy::Barging => [upgrade, write.filter(|_| write_is_older)],
                Policy::WriterPreferring => [upgrade, write],
                Policy::PhaseFair if may_have_missed_turn(reader) => [upgrade, None],
                // Readers go when the next write ends.
                Policy::PhaseFair => [upgrade.or(write), None],
                Policy::ReaderPreferring => [None, None],
            }
        };

        for &(entry, node) in &entries.waiters {
            let obstacles: &[NodeId] = match entry.call.role {
                Role::Read => &[writer, room, woken],
                Role::Upgradable => &[writer, upgradable, room, woken],
                // The upgradable hold is its own.
                Role::Upgrade => &[readers],
                _ => &[writer, upgradable, readers, woken],
            };
            self.graph.link(node, obstacles.iter().copied());
            if matches!(entry.call.role, Role::Read | Role::Upgradable) {
                self.graph
                    .link(node, writers_before(entry).into_iter().flatten());
            }
        }
    }

    /// The oldest waiter is stuck if too many permits are, and the others wait for it.
    fn link_semaphore(&mut self, lock: &RecordsCopy, entries: &ByStatus<'a>, owned: OwnedPermits) {
        let Some((&(oldest, head), rest)) = entries.waiters.split_first() else {
            return;
        };
        // A request for more than exist waits for `add_permits`, which anyone may call.
        let Some(slack) = lock.capacity.checked_sub(oldest.weight()) else {
            return;
        };
        let pool = self.graph.add(slack);
        self.graph.link(head, [pool]);
        for &(_, node) in rest {
            self.graph.link(node, [head]);
        }
        let waiting: HashSet<_> = (entries.waiters.iter())
            .map(|(entry, _)| (&entry.call.actor, owned.site(entry)))
            .collect();
        let is_sent_away = |entry: &Entry| {
            matches!(entry.call.role, Role::OwnedPermits(_))
                && waiting.contains(&(&entry.call.actor, owned.site(entry)))
        };
        // A loop that takes an owned permit for each task that it spawns seems to hold them all.
        // Several takers are rather tasks that each want one more, through a common function.
        let mut takers = HashMap::<_, usize>::new();
        for (entry, _) in entries.owners.iter().filter(|(it, _)| is_sent_away(it)) {
            *takers.entry(&entry.call.actor).or_default() += 1;
        }
        let may_be_a_loop = matches!(owned, OwnedPermits::SentAway) || takers.len() == 1;
        // A loop comes back to the same call. This taker has been served once and asks at another,
        // behind a large request, on a semaphore whose permits have always stayed with their takers.
        let calls: HashSet<_> = (entries.waiters.iter())
            .map(|(entry, _)| (&entry.call.actor, entry.call.site))
            .collect();
        let wants_a_second = |Call { actor, site, .. }: &Call| {
            let is_held_back = oldest.weight() > 1 && oldest.call.actor != *actor;
            let is_repeated = takers[&actor] > 1 || calls.contains(&(actor, *site));
            is_held_back && !is_repeated && !lock.has_sent_permits
        };
        for &(entry, node) in &entries.owners {
            if !(may_be_a_loop && is_sent_away(entry)) || wants_a_second(&entry.call) {
                self.graph.link_weighted(pool, node, entry.weight());
            }
        }
    }
}
