//! One event of a format that lists picks event by event. Its hypocentre is an answer, and is never read.

use smol_str::SmolStr;

use super::draft::Draft;
use super::{Entries, Entry};
use crate::network::PickMessage;

/// No earthquake's first arrivals last longer.
const LONGEST_EVENT_S: f64 = 1_800.0;
/// A list without an end is passed on in parts of this size.
pub const MOST_PICKS: usize = 100_000;

#[derive(Default)]
pub struct Listed {
    /// If it is empty, the event is named after its first pick.
    pub event_id: String,
    pub has_origin: bool,
    /// With its line.
    pub magnitude: Option<(u64, f64)>,
    /// Without event ids.
    pub picks: Vec<Entry>,
}

impl Listed {
    /// Formats that must put every pick in an event wrap raw picks in one, singly or by the hour. Those get no id.
    pub fn pass_on(mut self, entries: &mut Entries) {
        let time = |entry: &Entry| entry.message.as_ref().ok().and_then(PickMessage::time);
        self.picks.sort_by_key(time);
        let times: Vec<_> = self.picks.iter().filter_map(time).collect();
        let is_wrapper = match times[..] {
            [] | [_] => true,
            // Without the two ends, in case of a wrong clock.
            [_, first, .., last, _] | [first, .., last] => last.seconds_since(first) > LONGEST_EVENT_S,
        };
        let Some(first) = times.first().filter(|_| self.has_origin || !is_wrapper) else {
            return entries.extend(self.picks);
        };
        let name = if self.event_id.is_empty() { first.label() } else { self.event_id };
        let about = Draft { event_id: &name, is_about_event: true, ..Draft::default() };
        let checked: Result<SmolStr, _> = about.clone().message().map(|facts| facts.event_id().clone());
        entries.extend(self.picks.into_iter().map(|Entry { line, message }| {
            let message = message.and_then(|message| match message {
                PickMessage::Pick { pick, .. } => Ok(PickMessage::Pick { event_id: checked.clone()?, pick }),
                other => Ok(other),
            });
            Entry { line, message }
        }));
        if let Some((line, magnitude)) = self.magnitude {
            entries.push_back(Entry { line, message: Draft { magnitude: Some(magnitude), ..about }.message() });
        }
    }
}
