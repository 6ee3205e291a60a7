//! One event or one station in detail.

use super::figures::couple;
use super::{Results, latest};
use crate::engine::ArchiveError;
use crate::focal::Polarity;
use crate::formats::mechanisms;
use crate::formats::messages::{self, count, timestamp};
use crate::network::{Phase, Station, Time, dotted};
use crate::proto::v1;

const EVENTS_SEARCHED: usize = 10_000;
const READINGS_IN_RUN: usize = 20;
/// Nearer a nodal plane than this amplitude, a healthy station disagrees half the time.
const FAINTEST_AMPLITUDE: f64 = 0.2;

impl Results {
    pub fn event(&self, event_id: &str) -> Result<Option<v1::GetEventResponse>, ArchiveError> {
        let Some(mut solution) = self.store.solution(event_id)? else { return Ok(None) };
        let regions = solution.regions(&self.region_set);
        solution.readings.sort_by_key(|reading| reading.pick.time);
        let arrivals = solution.readings.iter().map(|reading| v1::Arrival {
            station: self
                .survey
                .inventory
                .station_of(&reading.pick)
                .map_or_else(|_| dotted(&reading.pick.network, &reading.pick.station), Station::name),
            phase: reading.pick.phase.to_string(),
            channel: reading.pick.channel.to_string(),
            time: Some(timestamp(reading.pick.time)),
            distance_km: reading.arrival.distance_km,
            azimuth_deg: reading.arrival.azimuth_deg,
            takeoff_deg: reading.arrival.ray.map(|ray| ray.takeoff_deg),
            residual_s: reading.arrival.ray.map(|ray| ray.residual_s),
            time_weight: reading.arrival.weight,
            polarity: match reading.polarity() {
                None => v1::Polarity::Unspecified,
                Some(Polarity::Compression) => v1::Polarity::Up,
                Some(Polarity::Dilatation) => v1::Polarity::Down,
            } as i32,
            polarity_weight: reading.polarity_weight,
        });
        Ok(Some(v1::GetEventResponse {
            event: Some(messages::event(&solution, &regions)),
            mechanism: self.store.mechanism(event_id)?.map(|solved| mechanisms::mechanism(&solved, &regions)),
            arrivals: arrivals.collect(),
        }))
    }

    pub fn station(&self, station: &Station) -> v1::Station {
        let place = station.position.at_depth(0.0);
        let term_s = |phase| Some(self.survey.tables.station_term_s(station, phase)).filter(|&term_s| term_s != 0.0);
        let time = |time: Time| (time != Time::MIN && time != Time::MAX).then(|| timestamp(time));
        v1::Station {
            station: station.name(),
            latitude: (place.latitude * 1e6).round() / 1e6,
            longitude: (place.longitude * 1e6).round() / 1e6,
            elevation_m: (station.elevation_km * 1e4).round() / 10.0,
            p_term_s: term_s(Phase::P),
            s_term_s: term_s(Phase::S),
            reversals: station
                .reversals()
                .iter()
                .map(|&(start, end)| v1::Reversal { start_time: time(start), end_time: time(end) })
                .collect(),
        }
    }

    /// Against the overall axes of the first region of each event that has any.
    pub fn agreement(&self, station: &Station) -> Result<Vec<v1::Agreement>, ArchiveError> {
        let events = self.latest_events(latest(EVENTS_SEARCHED), |solution, regions| {
            let reading = || {
                let motion = solution.motions.iter().find(|motion| motion.station == station.key())?;
                let pattern = regions
                    .iter()
                    .filter_map(|name| self.region(name)?.message.all.as_ref())
                    .find_map(|axes| couple(axes.p, axes.t))?;
                let amplitude = pattern.amplitude(&motion.direction()) * motion.polarity.sign();
                (amplitude.abs() >= FAINTEST_AMPLITUDE).then_some((solution.key()?.time, amplitude > 0.0))
            };
            Some(reading())
        })?;
        let readings: Vec<(Time, bool)> = events.into_iter().rev().flatten().collect();
        let run = |run: &[(Time, bool)]| v1::Agreement {
            time: Some(timestamp(run[run.len() / 2].0)),
            readings: count(run.len()),
            agreeing: count(run.iter().filter(|reading| reading.1).count()),
        };
        Ok(readings.chunks(READINGS_IN_RUN).map(run).collect())
    }
}
