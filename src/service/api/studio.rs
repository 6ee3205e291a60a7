//! Draws figures so that many open pages cannot crowd out the picks: a few at a time, and once for all who ask.

use std::sync::Arc;
use std::time::Duration;

use dashmap::DashMap;
use tokio::sync::{Mutex, Semaphore};
use tokio::time::Instant;
use tonic::Status;

use super::aside;
use crate::present::{Figure, FigureError};
use crate::service::shared::Shared;

/// While results keep changing, a figure is drawn this often at most.
const PAUSE: Duration = Duration::from_secs(2);
const MOST_KEPT: usize = 128;

struct Drawing {
    started: Instant,
    axes_sequence: u64,
    svg: String,
}

pub struct Studio {
    pub easels: Semaphore,
    /// The latest drawing for each query.
    drawings: DashMap<String, Arc<Mutex<Option<Drawing>>>>,
}

impl Default for Studio {
    fn default() -> Self {
        let easels = std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2));
        Self { easels: Semaphore::new(easels), drawings: DashMap::new() }
    }
}

impl Studio {
    /// The answer is never older than the request: those who come too soon wait, and share the next drawing.
    pub async fn draw(&self, query: String, shared: &Shared) -> Result<String, Status> {
        let asked = Instant::now();
        let figure: Figure =
            serde_urlencoded::from_str(&query).map_err(|error| Status::invalid_argument(error.to_string()))?;
        if self.drawings.len() > MOST_KEPT {
            self.drawings.retain(|_, drawing| Arc::strong_count(drawing) > 1);
        }
        let latest = self.drawings.entry(query).or_default().clone();
        let mut latest = latest.lock().await;
        match &*latest {
            Some(drawing) if drawing.started >= asked => return Ok(drawing.svg.clone()),
            Some(drawing) if drawing.axes_sequence != shared.axes.latest() => {
                tokio::time::sleep_until(drawing.started + PAUSE).await;
            }
            _ => {}
        }
        let _easel = self.easels.acquire().await;
        let (started, axes_sequence, results) = (Instant::now(), shared.axes.latest(), shared.results());
        match aside(move || figure.draw(&results)).await? {
            Ok(svg) => Ok(latest.insert(Drawing { started, axes_sequence, svg }).svg.clone()),
            Err(error @ FigureError::Request(_)) => Err(Status::invalid_argument(error.to_string())),
            Err(error @ FigureError::Missing(_)) => Err(Status::not_found(error.to_string())),
            Err(error @ FigureError::Store(_)) => Err(Status::internal(error.to_string())),
        }
    }
}
