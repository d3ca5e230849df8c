//! What a policy sees, and what it may decide.

/// A place in the order of arrival.
///
/// Tickets wrap. Two compare correctly while fewer than 2^63 arrivals lie between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticket(u64);

impl Ticket {
    /// The ticket of a lock's only waiter. It is just short of the wrap, so that every queue of
    /// four crosses it and a mistake there cannot hide.
    pub(crate) const FIRST: Self = Self(u64::MAX - 2);

    /// How many have queued ahead of this one since nobody waited.
    #[inline]
    pub(crate) fn since_first(self) -> i64 {
        self.0.wrapping_sub(Self::FIRST.0) as i64
    }

    pub(crate) fn is_before(self, other: Self) -> bool {
        (self.0.wrapping_sub(other.0) as i64) < 0
    }

    #[inline]
    pub(crate) fn older(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        match (a, b) {
            (Some(a), Some(b)) if b.is_before(a) => Some(b),
            _ => a.or(b),
        }
    }

    #[inline]
    pub(crate) fn newer(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        match (a, b) {
            (Some(a), Some(b)) if a.is_before(b) => Some(b),
            _ => a.or(b),
        }
    }

    /// A place ahead of the oldest waiter, if there is one.
    pub(crate) fn before(oldest: Option<Self>) -> Self {
        oldest.map_or(Self::FIRST, |oldest| Self(oldest.0.wrapping_sub(1)))
    }

    /// A place behind the newest waiter, if there is one.
    #[inline]
    pub(crate) fn after(newest: Option<Self>) -> Self {
        newest.map_or(Self::FIRST, |newest| Self(newest.0.wrapping_add(1)))
    }
}

/// A lock's holders and the heads of its queues.
///
/// An upgradable reader counts as a reader, and is left out while it waits for another to leave.
/// An upgrade counts as a writer that arrived before everyone else.
pub(crate) struct View {
    pub(crate) writer_holds: bool,
    /// Whether readers keep the oldest writer out. An upgrade does not count itself.
    pub(crate) readers_hold: bool,
    /// Whether the transaction's event is the end of a write.
    pub(crate) write_ended: bool,
    /// The oldest waiting reader.
    pub(crate) reader: Option<Ticket>,
    /// Whether the oldest upgradable reader could enter, and could not at its last turn.
    pub(crate) upgradable_missed_turn: bool,
    /// The oldest waiting writer.
    pub(crate) writer: Option<Ticket>,
    /// Whether waiters woken to compete are on their way, and no upgrade waits.
    pub(crate) race_is_on: bool,
}

impl View {
    pub(crate) fn reader_waits(&self) -> bool {
        self.reader.is_some()
    }

    pub(crate) fn writer_waits(&self) -> bool {
        self.writer.is_some()
    }

    /// The oldest writer, if one waits and the last reader has left.
    pub(crate) fn oldest_writer(&self) -> Next {
        if self.writer_waits() && !self.readers_hold {
            Next::Writer
        } else {
            Next::Nobody
        }
    }

    /// All readers, if any waits.
    pub(crate) fn all_readers(&self) -> Next {
        if self.reader_waits() {
            Next::Readers { before: None }
        } else {
            Next::Nobody
        }
    }
}

/// Who is served, given that no writer holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    Nobody,
    /// The oldest writer.
    Writer,
    /// The oldest upgradable reader, alone.
    Upgradable,
    /// The readers that arrived before a ticket, or all of them.
    Readers {
        before: Option<Ticket>,
    },
}

#[cfg(test)]
mod tests {
    use super::Ticket;

    #[test]
    fn tickets_keep_their_order_across_the_wrap() {
        let mut tickets = vec![Ticket::after(None)];
        for _ in 0..6 {
            tickets.push(Ticket::after(tickets.last().copied()));
        }
        assert!(tickets[6].0 < tickets[0].0, "the run must cross the wrap");
        tickets.insert(0, Ticket::before(tickets.first().copied()));
        for (i, a) in tickets.iter().enumerate() {
            for (j, b) in tickets.iter().enumerate() {
                assert_eq!(a.is_before(*b), i < j, "{a:?} against {b:?}");
                assert_eq!(Ticket::older(Some(*a), Some(*b)), Some(tickets[i.min(j)]));
                assert_eq!(Ticket::newer(Some(*a), Some(*b)), Some(tickets[i.max(j)]));
            }
        }
    }
}
