//! Which locks, or classes, have been asked for under which, and the rings among those orders.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque, btree_set};
use std::ptr;

use crate::diagnostics::hazard::{self, HazardKind};
use crate::diagnostics::label::Subject;
use crate::diagnostics::record::Record;
use crate::diagnostics::store::entry::{Call, Status};
use crate::kind::Role;
use crate::policy::Policy;

pub(super) type NodeId = u64;

/// A call on a lock.
#[derive(Clone)]
pub(super) struct Use {
    pub(super) subject: Subject,
    pub(super) call: Call,
}

impl Use {
    fn record(&self, status: Status) -> Record {
        Record::of_call(&self.subject, &self.call, status)
    }
}

/// A role, as far as it decides who waits for whom.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Mode {
    Read,
    Upgradable,
    Upgrade,
    /// Permits too: enough holders keep everyone else out.
    Exclusive,
    /// A release, which waits for the closures that it runs and for nothing else.
    Release,
}

impl Mode {
    pub(super) fn of(call: &Call) -> Self {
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
    /// The hold is a closure's.
    is_closure: bool,
    to: NodeId,
    held: Mode,
    wanted: Mode,
    /// The addresses of the two call sites.
    sites: [usize; 2],
}

impl EdgeKey {
    /// The least key that starts with these two.
    fn first(is_closure: bool, to: NodeId) -> Self {
        Self {
            is_closure,
            to,
            held: Mode::Read,
            wanted: Mode::Read,
            sites: [0; 2],
        }
    }
}

/// One lock was asked for, or released, while another, or the same, was held.
struct Edge {
    hold: Use,
    request: Use,
    /// The number of the hold under which it first happened.
    evidence: u64,
}

struct Node {
    policy: Policy,
    /// The first write and the first upgrade that could have waited.
    write: Option<Use>,
    upgrade: Option<Use>,
    edges: BTreeMap<EdgeKey, Edge>,
    by_evidence: BTreeSet<(u64, EdgeKey)>,
    /// The nodes with an edge to this one, and whether that edge is a release.
    sources: BTreeSet<(bool, NodeId)>,
}

/// Why a request can have to wait for a holder.
enum Conflict<'a> {
    Direct,
    /// They share the lock, but the request queues behind this writer, which waits for the holder.
    Through(&'a Use),
}

impl Node {
    /// `hold` is an edge from this node.
    fn conflict(&self, wanted: Mode, hold: EdgeKey) -> Option<Conflict<'_>> {
        use Mode::{Read, Release, Upgradable, Upgrade};

        let writer = match (wanted, hold.held) {
            (Release, _) => return hold.is_closure.then_some(Conflict::Direct),
            (Read | Upgradable, Read) => self.write.as_ref().or(self.upgrade.as_ref()),
            // Nobody else can upgrade while this holder has the upgradable read.
            (Read, Upgradable) => self.write.as_ref(),
            // An upgrade has the upgradable read, so only plain readers can be in its way.
            (Upgrade, held) => return (held == Read).then_some(Conflict::Direct),
            _ => return Some(Conflict::Direct),
        };
        (writer.filter(|_| self.policy != Policy::ReaderPreferring)).map(Conflict::Through)
    }

    /// The edges whose holds `wanted` may have to wait for.
    fn edges_for(&self, wanted: Mode) -> impl Iterator<Item = EdgeKey> {
        (self
            .edges
            .range(EdgeKey::first(wanted == Mode::Release, 0)..))
        .map(|(&key, _)| key)
    }

    fn any_edge_to(&self, to: NodeId) -> Option<EdgeKey> {
        let first = |is_closure| self.edges.range(EdgeKey::first(is_closure, to)..).next();
        ([false, true].into_iter().filter_map(first))
            .map(|(&key, _)| key)
            .find(|key| key.to == to)
    }

    /// The sources through which a ring could come here.
    fn ways_in(&self) -> btree_set::Range<'_, (bool, NodeId)> {
        let has_closures = self.edges_for(Mode::Release).next().is_some();
        self.sources.range(..=(has_closures, NodeId::MAX))
    }
}

/// An edge, and the node that it starts from.
type Step = (NodeId, EdgeKey);

pub(super) struct Graph(BTreeMap<NodeId, Node>);

impl Graph {
    pub(super) const fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub(super) fn add_node(&mut self, id: NodeId, policy: Policy) {
        self.0.entry(id).or_insert_with(|| Node {
            policy,
            write: None,
            upgrade: None,
            edges: BTreeMap::new(),
            by_evidence: BTreeSet::new(),
            sources: BTreeSet::new(),
        });
    }

    /// Notes a request that may wait. A lock's first writer can complete rings through its readers.
    pub(super) fn add_request(&mut self, id: NodeId, request: &Use) {
        let node = self.node_mut(id);
        let first = match request.call.role {
            Role::Write => &mut node.write,
            Role::Upgrade => &mut node.upgrade,
            _ => return,
        };
        if first.is_none() {
            *first = Some(request.clone());
            let is_shared = |key: &&EdgeKey| matches!(key.held, Mode::Read | Mode::Upgradable);
            for &key in self.0[&id].edges.keys().filter(is_shared) {
                self.check((id, key));
            }
        }
    }

    /// Notes a request or a release under a hold. Both nodes have been added.
    pub(super) fn add_edge(
        &mut self,
        (from, hold): (NodeId, &Use),
        (to, request): (NodeId, &Use),
        wanted: Mode,
        evidence: u64,
    ) {
        let key = EdgeKey {
            is_closure: hold.call.is_closure,
            to,
            held: Mode::of(&hold.call),
            wanted,
            sites: [hold, request].map(|it| ptr::from_ref(it.call.site).addr()),
        };
        let source = self.node_mut(from);
        if source.edges.contains_key(&key) {
            return;
        }
        let (hold, request) = (hold.clone(), request.clone());
        let edge = Edge {
            hold,
            request,
            evidence,
        };
        source.edges.insert(key, edge);
        source.by_evidence.insert((evidence, key));
        (self.node_mut(to).sources).insert((wanted == Mode::Release, from));
        self.check((from, key));
    }

    /// Removes the edges that rest on one hold, and says whether there were any.
    pub(super) fn remove_edges_of(&mut self, from: NodeId, evidence: u64) -> bool {
        let first = EdgeKey::first(false, 0);
        let edges = (self.0[&from].by_evidence).range((evidence, first)..(evidence + 1, first));
        let keys = Vec::from_iter(edges.map(|&(_, key)| key));
        keys.iter().for_each(|&key| self.remove_edge((from, key)));
        !keys.is_empty()
    }

    pub(super) fn remove_node(&mut self, id: NodeId) {
        while let Some(node) = self.0.get(&id) {
            let inward = |&(_, from)| Some((from, self.0[&from].any_edge_to(id)?));
            let outward = node.edges.keys().next().map(|&key| (id, key));
            match outward.or_else(|| inward(node.sources.first()?)) {
                Some(step) => self.remove_edge(step),
                None => drop(self.0.remove(&id)),
            }
        }
    }

    fn remove_edge(&mut self, (from, key): Step) {
        let source = self.node_mut(from);
        if let Some(edge) = source.edges.remove(&key) {
            source.by_evidence.remove(&(edge.evidence, key));
        }
        if source.any_edge_to(key.to).is_none() {
            let sources = &mut self.node_mut(key.to).sources;
            sources.remove(&(false, from));
            sources.remove(&(true, from));
        }
    }

    fn node_mut(&mut self, id: NodeId) -> &mut Node {
        (self.0.get_mut(&id)).expect("a lock stays in the graph while it is held or asked for")
    }

    /// Reports the shortest ring through an edge, if there is one.
    fn check(&self, step @ (from, key): Step) {
        if from != key.to {
            if let Some(ring) = self.shortest_ring(step) {
                match ring.iter().any(|(_, key)| key.wanted == Mode::Release) {
                    true => self.report(HazardKind::BlockingInClosure, &ring),
                    false => self.report(HazardKind::LockOrder, &ring),
                }
            }
        } else if let Some(Conflict::Through(_)) = self.0[&from].conflict(key.wanted, key) {
            // A direct conflict with one's own hold would hang every time. Since the program goes
            // on, the two calls were not nested.
            self.report(HazardKind::SecondRead, &[step]);
        }
    }

    /// The nodes from which edges lead to `id`, one for each edge that it follows.
    fn ancestors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let (mut seen, mut path) = (HashSet::from([id]), vec![self.0[&id].ways_in()]);
        std::iter::from_fn(move || {
            loop {
                let Some(&(_, source)) = path.last_mut()?.next() else {
                    path.pop();
                    continue;
                };
                if seen.insert(source) {
                    path.push(self.0[&source].ways_in());
                }
                return Some(source);
            }
        })
    }

    /// A breadth-first search over the ways in which each lock is asked for. It returns the ring
    /// with `last` at its end.
    ///
    /// For each edge forward it follows one backward, and stops when either way is used up. So an
    /// edge into a table with many rows is as cheap as one into a row.
    fn shortest_ring(&self, last @ (start, closing): Step) -> Option<Vec<Step>> {
        let (mut ancestors, mut may_close) = (self.ancestors(start), false);
        let mut reached_by = HashMap::from([((closing.to, closing.wanted), (last, None))]);
        let mut frontier = VecDeque::from([(closing.to, closing.wanted)]);
        while let Some(state @ (id, wanted)) = frontier.pop_front() {
            let node = &self.0[&id];
            if id == start {
                if node.conflict(wanted, closing).is_none() {
                    continue;
                }
                let states = std::iter::successors(Some(state), |state| reached_by[state].1);
                let mut ring: Vec<_> = states.map(|state| reached_by[&state].0).collect();
                ring.reverse();
                ring.rotate_left(1);
                return Some(ring);
            }
            for key in node.edges_for(wanted) {
                may_close = may_close || ancestors.next()? == closing.to;
                if key.to != id && node.conflict(wanted, key).is_some() {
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
        for (&(from, key), &(_, next)) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let edge = &self.0[&from].edges[&key];
            evidence.push(edge.evidence);
            records.push(edge.hold.record(Status::Holding));
            records.push(edge.request.record(Status::Waiting));
            if let Some(Conflict::Through(writer)) = self.0[&key.to].conflict(key.wanted, next) {
                records.push(writer.record(Status::Waiting));
            }
        }
        hazard::report(kind, records, evidence);
    }
}
