//! Stored results put into figures and exchange formats. The daemon's routes and the commands both come here.

mod details;
mod digest;
mod figures;
mod geojson;
mod report;

use std::sync::Arc;

use smol_str::SmolStr;

pub use digest::{solve_mechanisms, with_axes};
pub use figures::{Figure, FigureError, Kind};
pub use report::report;

use crate::engine::{ArchiveError, EventKey, RegionView, Solution, Survey};
use crate::network::RegionSet;
use crate::proto::v1;
use crate::store::{Page, Span, StoreReader};

/// A region as it stands.
pub struct RegionSnapshot {
    pub view: RegionView,
    pub message: v1::Region,
}

#[derive(Clone)]
pub struct Results {
    pub store: StoreReader,
    pub survey: Survey,
    pub region_set: Arc<RegionSet>,
    pub regions: Vec<Arc<RegionSnapshot>>,
}

/// Up to `span.size` items, from as many pages as that takes.
fn gather<T>(
    mut span: Span,
    mut page: impl FnMut(&Span) -> Result<Page<T>, ArchiveError>,
) -> Result<Vec<T>, ArchiveError> {
    let mut items = Vec::new();
    loop {
        let Page { items: more, next } = page(&span)?;
        span.size -= more.len();
        items.extend(more);
        match next.filter(|_| span.size > 0) {
            Some(next) => *(if span.is_latest_first { &mut span.end } else { &mut span.start }) = next,
            None => return Ok(items),
        }
    }
}

fn latest(size: usize) -> Span {
    Span { start: EventKey::FIRST, end: EventKey::LAST, is_latest_first: true, size }
}

impl Results {
    /// What `keep` makes of the latest events, given their regions. They come without their picks.
    fn latest_events<T>(
        &self,
        span: Span,
        mut keep: impl FnMut(Solution, Vec<SmolStr>) -> Option<T>,
    ) -> Result<Vec<T>, ArchiveError> {
        let mut keep = |solution: Solution| {
            let regions = solution.regions(&self.region_set);
            keep(solution, regions)
        };
        gather(span, |span| self.store.events_without_picks(span, &mut keep))
    }

    /// In the order in which they were raised.
    pub fn all_alerts(&self) -> Result<Vec<v1::Alert>, ArchiveError> {
        gather(Span { is_latest_first: false, ..latest(usize::MAX) }, |span| self.store.alerts(span, |_| true))
    }

    fn region(&self, name: &str) -> Option<&RegionSnapshot> {
        self.regions.iter().find(|region| region.message.name == name).map(|region| &**region)
    }
}
