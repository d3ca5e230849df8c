//! Which live locks have been asked for under which, and the rings among those orders.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ptr;

use crate::diagnostics::hazard::{self, HazardKind};
use crate::diagnostics::label::Label;
use crate::diagnostics::record::Record;
use crate::diagnostics::store::entry::{Call, Status};
use crate::diagnostics::store::records::LockRecords;
use crate::kind::Role;
use crate::policy::Policy;

type LockId = u64;

/// A role, as far as it decides who waits for whom.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Mode {
    Read,
    Upgradable,
    Upgrade,
    /// Permits too: enough holders keep everyone else out.
    Exclusive,
}

impl Mode {
    fn of(call: &Call) -> Self {
        match call.role {
            Role::Read => Self::Read,
            Role::Upgradable => Self::Upgradable,
            Role::Upgrade => Self::Upgrade,
            Role::Write | Role::Permits(_) | Role::OwnedPermits(_) => Self::Exclusive,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct EdgeKey {
    to: LockId,
    held: Mode,
    wanted: Mode,
    /// The addresses of the two call sites.
    sites: [usize; 2],
}

/// One lock was asked for while another, or the same, was held.
struct Edge {
    hold: Call,
    request: Call,
    /// The number of the hold under which it first happened.
    evidence: u64,
}

struct Node {
    label: Label,
    policy: Policy,
    /// The first write and the first upgrade that could have waited.
    write: Option<Call>,
    upgrade: Option<Call>,
    edges: BTreeMap<EdgeKey, Edge>,
    /// The locks that have, or have had, an edge to this one.
    sources: BTreeSet<LockId>,
}

/// Why a request can have to wait for a holder.
enum Conflict<'a> {
    Direct,
    /// They share the lock, but the request queues behind this writer, which waits for the holder.
    Through(&'a Call),
}

impl Node {
    fn conflict(&self, wanted: Mode, held: Mode) -> Option<Conflict<'_>> {
        use Mode::{Read, Upgradable, Upgrade};

        let writer = match (wanted, held) {
            (Read | Upgradable, Read) => self.write.as_ref().or(self.upgrade.as_ref()),
            // Nobody else can upgrade while this holder has the upgradable read.
            (Read, Upgradable) => self.write.as_ref(),
            // An upgrade has the upgradable read, so only plain readers can be in its way.
            (Upgrade, held) => return (held == Read).then_some(Conflict::Direct),
            _ => return Some(Conflict::Direct),
        };
        (writer.filter(|_| self.policy != Policy::ReaderPreferring)).map(Conflict::Through)
    }
}

/// An edge, and the lock that it starts from.
type Step = (LockId, EdgeKey);

#[derive(Default)]
pub(super) struct Graph(BTreeMap<LockId, Node>);

impl Graph {
    pub(super) fn add_lock(&mut self, records: &LockRecords) {
        self.0.entry(records.label().id()).or_insert_with(|| Node {
            label: records.label(),
            policy: records.policy,
            write: None,
            upgrade: None,
            edges: BTreeMap::new(),
            sources: BTreeSet::new(),
        });
    }

    /// Notes a request that may wait. A lock's first writer can complete rings through its readers.
    pub(super) fn add_request(&mut self, records: &LockRecords, call: &Call) {
        self.add_lock(records);
        let id = records.label().id();
        let node = self.node_mut(id);
        let first = match call.role {
            Role::Write => &mut node.write,
            Role::Upgrade => &mut node.upgrade,
            _ => return,
        };
        if first.is_none() {
            *first = Some(call.clone());
            let is_shared = |key: &&EdgeKey| matches!(key.held, Mode::Read | Mode::Upgradable);
            for &key in self.0[&id].edges.keys().filter(is_shared) {
                self.check((id, key));
            }
        }
    }

    /// Notes a request under a hold, and says whether that is new. Both locks have been added.
    pub(super) fn add_edge(
        &mut self,
        (from, hold): (LockId, &Call),
        (to, request): (LockId, &Call),
        evidence: u64,
    ) -> bool {
        let key = EdgeKey {
            to,
            held: Mode::of(hold),
            wanted: Mode::of(request),
            sites: [hold.site, request.site].map(|site| ptr::from_ref(site).addr()),
        };
        let edges = &mut self.node_mut(from).edges;
        if edges.contains_key(&key) {
            return false;
        }
        let (hold, request) = (hold.clone(), request.clone());
        let edge = Edge {
            hold,
            request,
            evidence,
        };
        edges.insert(key, edge);
        self.node_mut(to).sources.insert(from);
        self.check((from, key));
        true
    }

    pub(super) fn remove_edges_of(&mut self, from: LockId, evidence: u64) {
        (self.node_mut(from).edges).retain(|_, edge| edge.evidence != evidence);
    }

    pub(super) fn remove_lock(&mut self, id: LockId) {
        let Some(node) = self.0.remove(&id) else {
            return;
        };
        let first = EdgeKey {
            to: id,
            held: Mode::Read,
            wanted: Mode::Read,
            sites: [0; 2],
        };
        for source in &node.sources {
            let Some(Node { edges, .. }) = self.0.get_mut(source) else {
                continue;
            };
            while let Some((&key, _)) = edges.range(first..).next().filter(|(key, _)| key.to == id)
            {
                edges.remove(&key);
            }
        }
        for key in node.edges.keys() {
            if let Some(target) = self.0.get_mut(&key.to) {
                target.sources.remove(&id);
            }
        }
    }

    fn node_mut(&mut self, id: LockId) -> &mut Node {
        (self.0.get_mut(&id)).expect("a lock stays in the graph while it is held or asked for")
    }

    /// Reports the shortest ring through an edge, if there is one.
    fn check(&self, step @ (from, key): Step) {
        if from != key.to {
            if let Some(ring) = self.shortest_ring(step) {
                self.report(HazardKind::LockOrder, &ring);
            }
        } else if let Some(Conflict::Through(_)) = self.0[&from].conflict(key.wanted, key.held) {
            // A direct conflict with one's own hold would hang every time. Since the program goes
            // on, the two calls were not nested.
            self.report(HazardKind::SecondRead, &[step]);
        }
    }

    /// A breadth-first search over the ways in which each lock is asked for. It returns the ring
    /// with `last` at its end.
    fn shortest_ring(&self, last @ (start, closing): Step) -> Option<Vec<Step>> {
        if self.0[&start].sources.is_empty() {
            return None;
        }
        let mut reached_by = HashMap::from([((closing.to, closing.wanted), (last, None))]);
        let mut frontier = VecDeque::from([(closing.to, closing.wanted)]);
        while let Some(state @ (id, wanted)) = frontier.pop_front() {
            let node = &self.0[&id];
            if id == start {
                if node.conflict(wanted, closing.held).is_none() {
                    continue;
                }
                let states = std::iter::successors(Some(state), |state| reached_by[state].1);
                let mut ring: Vec<_> = states.map(|state| reached_by[&state].0).collect();
                ring.reverse();
                ring.rotate_left(1);
                return Some(ring);
            }
            for &key in node.edges.keys() {
                if key.to != id && node.conflict(wanted, key.held).is_some() {
                    reached_by.entry((key.to, key.wanted)).or_insert_with(|| {
                        frontier.push_back((key.to, key.wanted));
                        ((id, key), Some(state))
                    });
                }
            }
        }
        None
    }

    fn report(&self, kind: HazardKind, ring: &[Step]) {
        let (mut records, mut evidence) = (Vec::new(), Vec::new());
        for (&(from, key), (_, next)) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let (source, target) = (&self.0[&from], &self.0[&key.to]);
            let edge = &source.edges[&key];
            evidence.push(edge.evidence);
            records.push(Record::of_call(source.label, &edge.hold, Status::Holding));
            records.push(Record::of_call(
                target.label,
                &edge.request,
                Status::Waiting,
            ));
            if let Some(Conflict::Through(writer)) = target.conflict(key.wanted, next.held) {
                records.push(Record::of_call(target.label, writer, Status::Waiting));
            }
        }
        hazard::report(kind, records, evidence);
    }
}
