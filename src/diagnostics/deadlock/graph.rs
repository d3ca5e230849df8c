//! A graph of things that wait for each other, and its cycles. It knows nothing of locks.
//!
//! Nothing here recurses, and each step is linear in the nodes and edges.

use std::collections::VecDeque;

pub(super) type NodeId = usize;

/// A node is stuck if the weights of its edges to stuck nodes add up to more than its slack.
/// With no slack, one is enough.
#[derive(Default)]
pub(super) struct Graph(Vec<Node>);

#[derive(Default)]
struct Node {
    slack: u128,
    /// The sum of the weights of the edges to `awaits`.
    load: u128,
    awaits: Vec<NodeId>,
    awaited_by: Vec<(NodeId, usize)>,
}

impl Graph {
    pub(super) fn add(&mut self, slack: usize) -> NodeId {
        self.0.push(Node {
            slack: slack as u128,
            ..Node::default()
        });
        self.0.len() - 1
    }

    /// Makes `from` wait for each of `all`.
    pub(super) fn link(&mut self, from: NodeId, all: impl IntoIterator<Item = NodeId>) {
        for to in all {
            self.link_weighted(from, to, 1);
        }
    }

    pub(super) fn link_weighted(&mut self, from: NodeId, to: NodeId, weight: usize) {
        if weight != 0 {
            self.0[from].load += weight as u128;
            self.0[from].awaits.push(to);
            self.0[to].awaited_by.push((from, weight));
        }
    }

    /// One cycle from each strongly connected group of stuck nodes: the shortest through the
    /// group's first node.
    pub(super) fn cycles(&self) -> Vec<Vec<NodeId>> {
        let groups = self.groups(&self.stuck());
        let mut came_from = vec![None; self.0.len()];
        let mut searched = vec![false; self.0.len()];
        (0..self.0.len())
            .filter(|&node| {
                groups[node].is_some_and(|group| !std::mem::replace(&mut searched[group], true))
            })
            .filter_map(|first| self.shortest_cycle(first, &groups, &mut came_from))
            .collect()
    }

    /// Frees each node that can go on, then those that waited for it, until none is left to free.
    fn stuck(&self) -> Vec<bool> {
        let mut loads: Vec<_> = self.0.iter().map(|node| node.load).collect();
        let mut stuck: Vec<_> = self.0.iter().map(|node| node.load > node.slack).collect();
        let mut freed: Vec<_> = (0..self.0.len()).filter(|&node| !stuck[node]).collect();
        while let Some(node) = freed.pop() {
            for &(waiter, weight) in &self.0[node].awaited_by {
                loads[waiter] -= weight as u128;
                if stuck[waiter] && loads[waiter] <= self.0[waiter].slack {
                    stuck[waiter] = false;
                    freed.push(waiter);
                }
            }
        }
        stuck
    }

    /// For each stuck node, a node that stands for its strongly connected group (Kosaraju's method).
    fn groups(&self, stuck: &[bool]) -> Vec<Option<NodeId>> {
        let mut groups = vec![None; self.0.len()];
        for root in self.postorder(stuck).into_iter().rev() {
            let mut reached = vec![root];
            while let Some(node) = reached.pop() {
                if stuck[node] && groups[node].is_none() {
                    groups[node] = Some(root);
                    reached.extend(self.0[node].awaited_by.iter().map(|&(waiter, _)| waiter));
                }
            }
        }
        groups
    }

    /// The stuck nodes, in the order in which a depth-first search is done with them.
    fn postorder(&self, stuck: &[bool]) -> Vec<NodeId> {
        let mut unseen = stuck.to_vec();
        let (mut order, mut path) = (Vec::new(), Vec::new());
        for root in 0..self.0.len() {
            if std::mem::take(&mut unseen[root]) {
                path.push((root, self.0[root].awaits.iter()));
            }
            while let Some((node, edges)) = path.last_mut() {
                match edges.find(|&&next| std::mem::take(&mut unseen[next])) {
                    Some(&next) => path.push((next, self.0[next].awaits.iter())),
                    None => {
                        order.push(*node);
                        path.pop();
                    }
                }
            }
        }
        order
    }

    /// A breadth-first search. It stays in the group of `first`, so all can share `came_from`.
    fn shortest_cycle(
        &self,
        first: NodeId,
        groups: &[Option<NodeId>],
        came_from: &mut [Option<NodeId>],
    ) -> Option<Vec<NodeId>> {
        let mut frontier = VecDeque::from([first]);
        while let Some(node) = frontier.pop_front() {
            for &next in &self.0[node].awaits {
                if next == first {
                    let mut cycle: Vec<_> =
                        std::iter::successors(Some(node), |&node| came_from[node]).collect();
                    cycle.reverse();
                    return Some(cycle);
                }
                if groups[next] == groups[first] && came_from[next].is_none() {
                    came_from[next] = Some(node);
                    frontier.push_back(next);
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::Graph;

    fn graph(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Graph {
        let mut graph = Graph::default();
        for _ in 0..nodes {
            graph.add(0);
        }
        for (from, to) in edges {
            graph.link(from, [to]);
        }
        graph
    }

    #[test]
    fn a_cycle_that_waits_for_another_is_found_too_but_not_the_path_between() {
        let edges = [(0, 1), (1, 2), (1, 0), (2, 3), (3, 4), (4, 3), (5, 0)];
        assert_eq!(graph(6, edges).cycles(), [[0, 1], [3, 4]]);
    }

    #[test]
    fn tangled_cycles_give_the_shortest_through_their_first_node() {
        let edges = [(0, 1), (1, 2), (2, 0), (0, 3), (3, 0)];
        assert_eq!(graph(4, edges).cycles(), [[0, 3]]);
    }

    #[test]
    fn a_very_long_cycle_does_not_overflow_the_stack() {
        let nodes = if cfg!(miri) { 100 } else { 200_000 };
        let cycles = graph(nodes, (0..nodes).map(|node| (node, (node + 1) % nodes))).cycles();
        assert_eq!(cycles, [Vec::from_iter(0..nodes)]);
    }
}
