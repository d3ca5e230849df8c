//! The watchdog's `tracing` events: causes first, and one for all that wait at one call.

use std::collections::{HashMap, HashSet};
use std::mem;
use std::time::{Duration, Instant};

use tracing::field;

use super::scan::{Findings, Overdue};
use crate::diagnostics::deadlock::Deadlock;
use crate::diagnostics::label::Site;
use crate::diagnostics::record::Record;
use crate::diagnostics::store::entry::Status;

/// How often a group that goes on gaining members is logged.
const REPEAT: Duration = Duration::from_secs(60);

/// A lock's id, and what its records in one event share.
type GroupKey = (u64, Site, Status);

struct Group<'a> {
    /// The oldest member.
    first: &'a Overdue,
    count: usize,
    new: usize,
}

/// The last event about a group.
struct Logged {
    count: usize,
    at: Instant,
    has_gained_members: bool,
}

#[derive(Default)]
pub(super) struct Log(HashMap<GroupKey, Logged>);

impl Log {
    /// It runs with no mutex held, so the subscriber may use any lock.
    pub(super) fn write(&mut self, found: &Findings) {
        found.deadlocks.iter().for_each(log_deadlock);
        let in_cycles: HashSet<_> = found.deadlocks.iter().flat_map(|it| &it.entries).collect();
        let mut earlier = mem::take(&mut self.0);
        let groups = groups(&found.overdue);
        let has_crowd = groups.iter().any(|group| group.count > 1);
        for group in groups {
            let key = key(&group.first.record);
            // A group whose members have all been replaced is another incident.
            let last = earlier.remove(&key).filter(|_| group.count > group.new);
            if let Some(mut last) = last {
                last.has_gained_members |= group.new != 0;
                let has_settled = group.new == 0 && group.count >= 2 * last.count;
                if !(last.has_gained_members && (has_settled || last.at.elapsed() >= REPEAT)) {
                    self.0.insert(key, last);
                    continue;
                }
            } else if group.new == 0 {
                continue;
            }
            // A large incident is kept brief: the deadlock's event has just told of this wait.
            let is_told = group.count == 1 && !key.2.owns() && in_cycles.contains(&group.first.id);
            if !(has_crowd && is_told) {
                log_group(&group);
            }
            let logged = Logged {
                count: group.count,
                at: Instant::now(),
                has_gained_members: false,
            };
            self.0.insert(key, logged);
        }
    }
}

fn key(record: &Record) -> GroupKey {
    (record.lock().id(), record.location(), record.status())
}

/// Holds and unpolled grants come before the waits that they cause.
fn groups(overdue: &[Overdue]) -> Vec<Group<'_>> {
    let (mut groups, mut indexes) = (Vec::new(), HashMap::new());
    for first in overdue {
        let index = *indexes.entry(key(&first.record)).or_insert(groups.len());
        if index == groups.len() {
            let (count, new) = (0, 0);
            groups.push(Group { first, count, new });
        }
        groups[index].count += 1;
        groups[index].new += usize::from(first.is_new);
    }
    groups.sort_by_key(|group| group.first.record.status() == Status::Waiting);
    groups
}

fn log_deadlock(cycle: &Deadlock) {
    let span = cycle.records().iter().find_map(Record::span);
    let age = cycle.records().iter().map(Record::age).min();
    tracing::warn!(
        target: "herdless",
        parent: span.as_ref().and_then(tracing::Span::id),
        deadlock = true,
        age_seconds = age.map(|age| age.as_secs_f64()),
        "{cycle}"
    );
}

fn log_group(&Group { first, count, .. }: &Group<'_>) {
    let (record, span) = (&first.record, first.record.span());
    let others = match count {
        1 => String::new(),
        _ => format!(", and {} more from that call", count - 1),
    };
    tracing::warn!(
        target: "herdless",
        parent: span.as_ref().and_then(tracing::Span::id),
        lock = %record.lock(),
        lock_id = record.lock().id(),
        lock_label = record.lock_label(),
        status = ?record.status(),
        access = %record.access(),
        permits = record.permits(),
        location = %record.location(),
        actor = %record.actor(),
        task_id = record.actor().task_number(),
        age = ?record.age(),
        age_seconds = record.age().as_secs_f64(),
        count,
        holder = first.holder.as_ref().map(field::display),
        "{record}{others}"
    );
}
