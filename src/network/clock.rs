use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Time;

const WITNESSES: usize = 5;

/// How far a source has got in event time: the median of the latest picks of five stations, which one or two wrong
/// clocks cannot move. It goes back when the source does.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StreamClock {
    latest: VecDeque<(u64, Time)>,
}

impl StreamClock {
    pub fn witness(&mut self, station: u64, time: Time) {
        if let Some(place) = self.latest.iter().position(|witness| witness.0 == station) {
            self.latest.remove(place);
        } else if self.latest.len() == WITNESSES {
            self.latest.pop_front();
        }
        self.latest.push_back((station, time));
    }

    /// Of the pick that came last.
    pub fn latest(&self) -> Time {
        self.latest.back().map_or(Time::MIN, |witness| witness.1)
    }

    pub fn follow(&mut self, other: &Self) {
        self.latest.clone_from(&other.latest);
    }

    pub fn now(&self) -> Time {
        let mut times = [Time::MIN; WITNESSES];
        times.iter_mut().zip(&self.latest).for_each(|(time, witness)| *time = witness.1);
        // The least and the greatest of four cannot be the median of five.
        let [a, b, c, d, e] = times;
        let (low, high) = (a.min(b).max(c.min(d)), a.max(b).min(c.max(d)));
        e.clamp(low.min(high), low.max(high))
    }
}
