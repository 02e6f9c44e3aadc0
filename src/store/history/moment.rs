//! A point in history, named by its revision or by the clock.

use std::str::FromStr;
use std::sync::Arc;

use jiff::Timestamp;

use crate::error::{Error, GoneError, NotFoundError, Result};

use crate::store::{Snapshot, Store};

/// A revision number, or an RFC 3339 time, which means the newest revision at or before it.
#[derive(Clone, Copy, Debug)]
pub struct Moment(Point);

#[derive(Clone, Copy, Debug)]
enum Point {
    Revision(u64),
    Time(Timestamp),
}

impl FromStr for Moment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let point = text.parse().map(Point::Revision).or_else(|_| text.parse().map(Point::Time));
        point.map(Self).map_err(|_| {
            Error::invalid(format!(
                "{text:?} is neither a revision number nor a time like 2030-01-31T09:00:00Z"
            ))
        })
    }
}

impl Store {
    /// The store as it was at a moment.
    ///
    /// ```
    /// use rolegraph::Store;
    ///
    /// let store = Store::in_memory()?;
    /// let snapshot = store.at_moment("2999-01-31T09:00:00Z".parse()?)?;
    /// assert_eq!(snapshot.revision(), 0);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::at`]. A time before the store was made is [`Error::NotFound`].
    pub fn at_moment(&self, moment: Moment) -> Result<Arc<Snapshot>> {
        self.at(self.revision_at(moment)?)
    }

    /// The number that `moment` stands for. One given as a number need not exist.
    pub(crate) fn revision_at(&self, moment: Moment) -> Result<u64> {
        let time = match moment.0 {
            Point::Revision(number) => return Ok(number),
            Point::Time(time) => time,
        };
        // Timestamps never decrease, so this finds the first revision that is later.
        let (mut low, mut high) = (0, self.snapshot()?.revision + 1);
        while low < high {
            let middle = low.midpoint(high);
            match self.0.ledger.revision(middle)? {
                Some(revision) if revision.timestamp > time.as_millisecond() => high = middle,
                _ => low = middle + 1,
            }
        }
        match self.0.ledger.status()?.oldest {
            oldest if low > oldest => Ok(low - 1),
            0 => Err(NotFoundError::StateAtTime { time: time.to_string() }.into()),
            oldest => Err(GoneError::StateAtTime { time: time.to_string(), oldest }.into()),
        }
    }
}
