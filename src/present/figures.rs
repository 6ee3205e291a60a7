//! A request for a figure, as `plot` takes it in flags and the HTTP route in parameters.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Results, gather, latest};
use crate::engine::{ArchiveError, EventKey, Solution, WindowKind, WindowView};
use crate::focal::DoubleCouple;
use crate::formats::messages::from_axis;
use crate::formats::quoted;
use crate::network::{Hypocentre, Position, Time};
use crate::plot::{self, Mark, Scene, Sphere, View};
use crate::proto::v1;
use crate::store::Span;
use crate::stress::{Bundle, Grid};

const MOST_EVENTS: usize = 5_000;
const MOST_STEPS: usize = 50_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// A region's smoothed radiation pattern
    Pattern,
    /// An event's mechanism and first motions
    Beachball,
    /// Axes and average mechanisms on a map
    #[default]
    Map,
    /// The same in a vertical section, from the south or with `--view east`
    Section,
    /// A region's axes through time
    Axes,
    /// Picks and residuals against distance, of one event or of the latest 300
    TravelTimes,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
enum Window {
    #[default]
    All,
    #[serde(alias = "by_count")]
    #[value(alias = "by_count")]
    Count,
    #[serde(alias = "by_time")]
    #[value(alias = "by_time")]
    Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
pub struct Figure {
    #[arg(value_enum)]
    kind: Kind,
    /// For a pattern, or axes through time
    #[arg(long, value_name = "NAME")]
    region: Option<String>,
    /// For a beachball, or travel times
    #[arg(long, value_name = "ID")]
    event_id: Option<String>,
    /// Everything, or one of the rolling windows
    #[arg(long, value_enum, default_value_t)]
    window: Window,
    /// Only events from this time on
    #[arg(long, value_name = "TIME")]
    start_time: Option<String>,
    /// Only events before this time
    #[arg(long, value_name = "TIME")]
    end_time: Option<String>,
    /// Only the latest so many of them, up to 5,000
    #[arg(long, value_name = "N")]
    events: Option<usize>,
    /// Leave out the latest so many first
    #[arg(long, value_name = "N", default_value_t)]
    skip: usize,
    /// The hemisphere, or the side that it is seen from
    #[arg(long, value_enum, default_value_t)]
    view: View,
    /// Print k at the points of one of the papers' grids
    #[arg(long, value_enum, default_value_t)]
    grid: Grid,
    /// A small sphere without labels
    #[arg(long)]
    small: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum FigureError {
    #[error("{0}")]
    Request(String),
    #[error("there is no {0}")]
    Missing(String),
    #[error(transparent)]
    Store(#[from] ArchiveError),
}

impl Figure {
    pub fn of(kind: Kind, region: Option<&str>) -> Self {
        Self { kind, region: region.map(String::from), ..Self::default() }
    }

    pub fn between(self, first: Time, last: Time) -> Self {
        Self {
            start_time: Some(first.plus_seconds(-1e-3).to_string()),
            end_time: Some(last.plus_seconds(1e-3).to_string()),
            ..self
        }
    }

    fn span(&self, usual_events: usize) -> Result<Span, FigureError> {
        let key = |text: &Option<String>, open: EventKey| match text {
            Some(text) => Time::parse_date_or_time(text)
                .map(EventKey::before)
                .map_err(|error| FigureError::Request(error.to_string())),
            None => Ok(open),
        };
        let (start, end) = (key(&self.start_time, EventKey::FIRST)?, key(&self.end_time, EventKey::LAST)?);
        let size = self.events.map_or(usual_events, |events| events.clamp(1, MOST_EVENTS)) + self.skip.min(MOST_EVENTS);
        if start > end {
            Err(FigureError::Request("start_time is after end_time".into()))
        } else {
            Ok(Span { start, end, ..latest(size) })
        }
    }

    pub fn draw(&self, results: &Results) -> Result<String, FigureError> {
        let sphere = Sphere { view: self.view, is_small: self.small };
        Ok(match self.kind {
            Kind::Pattern => sphere.pattern(&self.window(results)?, self.grid),
            Kind::Beachball => {
                let solution = self.event(results)?;
                sphere.beachball(
                    &solution,
                    results.store.mechanism(&solution.event_id)?.map(|solved| solved.mechanism).as_ref(),
                )
            }
            Kind::Map => plot::map(&self.scene(results)?),
            Kind::Section => plot::section(&self.scene(results)?, self.view),
            Kind::Axes => {
                let name = &self.region(results)?.message.name;
                let window = if self.window == Window::Time { v1::Window::ByTime } else { v1::Window::ByCount };
                let mut history = gather(self.span(MOST_STEPS)?, |span| results.store.axes(name, window, span))?;
                history.reverse();
                plot::axes_through_time(
                    name,
                    &history,
                    &gather(self.span(200)?, |span| results.store.alerts(span, |alert| alert.region == *name))?,
                )
            }
            Kind::TravelTimes if self.event_id.is_some() => {
                plot::travel_times(&[self.event(results)?], &results.survey.tables)
            }
            Kind::TravelTimes => plot::travel_times(
                &gather(self.span(300)?, |span| results.store.events(span, Some))?,
                &results.survey.tables,
            ),
        })
    }

    fn region<'a>(&self, results: &'a Results) -> Result<&'a super::RegionSnapshot, FigureError> {
        let name = self.region.as_ref().ok_or(FigureError::Request("this figure needs a region".into()))?;
        results.region(name).ok_or_else(|| FigureError::Missing(format!("region {} here", quoted(name))))
    }

    fn event(&self, results: &Results) -> Result<Solution, FigureError> {
        let id = self.event_id.as_ref().ok_or(FigureError::Request("this figure needs an event id".into()))?;
        results.store.solution(id)?.ok_or_else(|| FigureError::Missing(format!("settled event {}", quoted(id))))
    }

    fn window(&self, results: &Results) -> Result<WindowView, FigureError> {
        let view = &self.region(results)?.view;
        if self.start_time.is_none() && self.end_time.is_none() && self.events.is_none() && self.skip == 0 {
            return Ok([&view.all, &view.by_count, &view.by_time][self.window as usize].clone());
        }
        let own = |solution: Solution, regions: Vec<_>| {
            regions.contains(&view.all.region).then(|| (solution.key(), Arc::new(Bundle::of_event(&solution.motions))))
        };
        let events = results.latest_events(self.span(MOST_EVENTS)?, own)?;
        let events = events.get(self.skip..).unwrap_or_default();
        let latest = events.first().and_then(|(key, _)| Some(key.as_ref()?.time));
        Ok(WindowView {
            kind: WindowKind::ByCount,
            latest,
            stack: events.iter().map(|(_, bundle)| bundle.clone()).collect(),
            ..view.all.clone()
        })
    }

    pub(super) fn scene(&self, results: &Results) -> Result<Scene, FigureError> {
        let mut by_region = BTreeMap::<_, Vec<Hypocentre>>::new();
        let events = results.latest_events(self.span(MOST_EVENTS)?, |solution, regions| {
            let place = solution.origin.ok()?.hypocentre;
            regions.into_iter().for_each(|name| by_region.entry(name).or_default().push(place));
            Some(place)
        })?;
        let mark = |(name, places): (smol_str::SmolStr, Vec<Hypocentre>)| {
            let region = &results.region(&name)?.message;
            let windows = [
                (&region.all, &region.faulting_all),
                (&region.by_count, &region.faulting_by_count),
                (&region.by_time, &region.faulting_by_time),
            ];
            let (axes, faulting) = windows[self.window as usize];
            let average = faulting.as_ref().and_then(|faulting| faulting.averages.first()?.mechanism);
            let depth_km = places.iter().map(|place| place.depth_km).sum::<f64>() / places.len() as f64;
            Some(Mark {
                name: name.to_string(),
                place: Position::centroid(places.iter().map(Hypocentre::position))?.at_depth(depth_km),
                outlines: results.region_set.outlines(&name),
                axes: axes.as_ref().and_then(|axes| couple(axes.p, axes.t)),
                average: average.and_then(|average| couple(average.p, average.t)),
            })
        };
        let stations = results
            .survey
            .inventory
            .stations()
            .iter()
            .map(|station| station.position.at_depth(-station.elevation_km))
            .collect();
        Ok(Scene { marks: by_region.into_iter().filter_map(mark).collect(), events, stations })
    }
}

pub(super) fn couple(p: Option<v1::Axis>, t: Option<v1::Axis>) -> Option<DoubleCouple> {
    Some(DoubleCouple::from_axes(from_axis(&p?), from_axis(&t?)))
}
