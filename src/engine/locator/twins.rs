//! One earthquake under two ids: an agency's and the associator's, or the associator's twice.

use std::ops::ControlFlow;

use smol_str::SmolStr;

use super::association::ASSOCIATED;
use super::{Locator, Report};
use crate::associate::is_automatic;
use crate::engine::{Archive, ArchiveError, EventKey, Reading, Solution};

const FURTHEST_S: f64 = 10.0;
/// Two pickers agree on an arrival to within this.
const SAME_ARRIVAL_S: f64 = 0.5;
const FEWEST_SHARED: usize = 3;
/// For two solutions that share no stations.
const SAME_ORIGIN_S: f64 = 1.5;
const SAME_PLACE_KM: f64 = 10.0;

/// By their picks at the stations that both have, and only failing those by their origins.
fn are_one(a: &Solution, b: &Solution) -> bool {
    let (Ok(first), Ok(second)) = (&a.origin, &b.origin) else { return false };
    let apart_s = first.time.seconds_since(second.time).abs();
    if apart_s > FURTHEST_S || a.event_id == b.event_id || !(is_automatic(&a.event_id) || is_automatic(&b.event_id)) {
        return false;
    }
    let is_used = |reading: &&Reading| reading.arrival.weight > 0.0 || first.is_fixed || second.is_fixed;
    let (mut shared, mut agreeing) = (0, 0);
    for own in a.readings.iter().filter(is_used) {
        let others = b
            .readings
            .iter()
            .filter(is_used)
            .filter(|other| (other.station, other.pick.phase) == (own.station, own.pick.phase));
        if let Some(gap_s) = others.map(|other| other.pick.time.seconds_since(own.pick.time).abs()).reduce(f64::min) {
            (shared, agreeing) = (shared + 1, agreeing + usize::from(gap_s <= SAME_ARRIVAL_S));
        }
    }
    let error_km = first.errors.overall_km().hypot(second.errors.overall_km()).min(SAME_PLACE_KM);
    let apart_km = (first.hypocentre.cartesian_km() - second.hypocentre.cartesian_km()).norm();
    let is_near = apart_km <= SAME_PLACE_KM + 2.0 * error_km && apart_s <= SAME_ORIGIN_S + error_km / 5.0;
    if shared >= FEWEST_SHARED { 2 * agreeing > shared } else { is_near && 2 * agreeing >= shared }
}

impl Locator {
    /// If a solution that is settling has a twin, gives one the other's picks. Returns both ids, to be settled anew.
    pub(super) fn merge_twin(
        &mut self,
        solution: &Solution,
        archive: &impl Archive,
    ) -> Result<Option<[SmolStr; 2]>, ArchiveError> {
        let (Some(key), true) =
            (solution.key(), self.association.as_ref().is_some_and(|own| own.associator.has_worked()))
        else {
            return Ok(None);
        };
        let unsaved =
            self.reports.iter().filter_map(|report| if let Report::Event(other) = report { Some(other) } else { None });
        let mut twins: Vec<SmolStr> = unsaved
            .filter(|other| other.is_settled && are_one(solution, other))
            .map(|other| other.event_id.clone())
            .collect();
        archive.visit_between(
            &EventKey::before(key.time.plus_seconds(-FURTHEST_S)),
            &EventKey::before(key.time.plus_seconds(FURTHEST_S)),
            &mut |other| {
                twins.extend(are_one(solution, &other).then_some(other.event_id));
                ControlFlow::Continue(())
            },
        )?;
        for twin in twins {
            let picks_of = |event_id: &SmolStr| match self.open.get(event_id) {
                Some(open) => Ok(open.picks.picks().to_vec()),
                None => archive.picks(event_id).map(|picks| picks.unwrap_or_default().picks().to_vec()),
            };
            // It may have been emptied since it was solved.
            if picks_of(&twin)?.is_empty() {
                continue;
            }
            // An agency's id stands, and otherwise the one that was published first.
            let [kept, merged] = if is_automatic(&key.event_id) { [twin, key.event_id] } else { [key.event_id, twin] };
            for pick in picks_of(&merged)? {
                self.edit(&ASSOCIATED, merged.clone(), None, archive, |picks| Ok(picks.remove(&pick)))?;
                self.edit(&ASSOCIATED, kept.clone(), None, archive, |picks| picks.add(pick))?;
            }
            // Even if the other had nothing new for it, its solution has not been reported yet.
            self.edit(&ASSOCIATED, kept.clone(), None, archive, |_| Ok(true))?;
            self.association.iter_mut().for_each(|association| {
                association.associator.rename(&merged, &kept);
                association.is_unsaved = true;
            });
            return Ok(Some([merged, kept]));
        }
        Ok(None)
    }
}
