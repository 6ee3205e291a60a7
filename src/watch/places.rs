//! Finds out whether activity has moved, by cutting the region where that best parts later events from earlier ones.

use nalgebra::Vector3;

use super::contrast::Sides;

/// Twice the log likelihood ratio that a cut must gain. The best of all cuts reaches it by chance about once in 300.
const LEAST_GAIN: f64 = 20.0;
/// Once activity is known to have moved, a needless cut costs little and a missing one can fake a shift.
const LEAST_FURTHER_GAIN: f64 = 7.0;
const MOST_LEVELS: u32 = 4;

type Labelled = (Vector3<f64>, bool);

#[derive(Debug)]
pub enum Places {
    /// Within it, earlier and later events are spread alike.
    Whole,
    Cut {
        normal: Vector3<f64>,
        at: f64,
        parts: Box<[Places; 2]>,
    },
}

impl Places {
    pub fn find([before, after]: Sides) -> Self {
        let events =
            before.iter().map(|event| (event.place_km, false)).chain(after.iter().map(|event| (event.place_km, true)));
        Self::cut(events.collect(), MOST_LEVELS)
    }

    pub fn has_moved(&self) -> bool {
        !matches!(self, Self::Whole)
    }

    pub fn of(&self, place_km: &Vector3<f64>) -> u8 {
        let (mut node, mut number) = (self, 1);
        while let Self::Cut { normal, at, parts } = node {
            let part = normal.dot(place_km) > *at;
            (node, number) = (&parts[usize::from(part)], 2 * number + u8::from(part));
        }
        number
    }

    fn cut(events: Vec<Labelled>, levels: u32) -> Self {
        let sum = |is_later: bool| {
            events.iter().filter(|event| event.1 == is_later).map(|event| event.0).sum::<Vector3<f64>>()
        };
        let up = (sum(false) + sum(true)).normalize();
        let east = Vector3::z().cross(&up).try_normalize(1e-9).unwrap_or_else(Vector3::y);
        let north = up.cross(&east);
        // The thirteen lines through the faces, edges and corners of an upright cube.
        let steps = (14..27).map(|code| [code % 3, code / 3 % 3, code / 9].map(|step| f64::from(step - 1)));
        let normals = steps.map(|[a, b, c]| north * a + east * b + up * c);
        let least_gain = if levels == MOST_LEVELS { LEAST_GAIN } else { LEAST_FURTHER_GAIN };
        let cuts = normals.filter(|_| levels > 0).filter_map(|normal| Some((best_cut(&events, &normal)?, normal)));
        match cuts.max_by(|a, b| a.0.0.total_cmp(&b.0.0)) {
            Some(((gain, at), normal)) if gain >= least_gain => {
                let (far, near) = events.into_iter().partition(|event| normal.dot(&event.0) > at);
                Self::Cut { normal, at, parts: Box::new([Self::cut(near, levels - 1), Self::cut(far, levels - 1)]) }
            }
            _ => Self::Whole,
        }
    }
}

/// Its gain and its place along the normal.
fn best_cut(events: &[Labelled], normal: &Vector3<f64>) -> Option<(f64, f64)> {
    let mut along: Vec<(f64, bool)> = events.iter().map(|(place, is_later)| (normal.dot(place), *is_later)).collect();
    along.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (total, all_later) = (along.len() as f64, along.iter().filter(|event| event.1).count() as f64);
    let x_ln_x = |x: f64| if x > 0.0 { x * x.ln() } else { 0.0 };
    let likelihood = |later: f64, count: f64| x_ln_x(later) + x_ln_x(count - later) - x_ln_x(count);
    let (uncut, mut count, mut later) = (likelihood(all_later, total), 0.0, 0.0);
    let gains = along.windows(2).filter_map(|pair| {
        (count, later) = (count + 1.0, later + f64::from(pair[0].1));
        // The best cut always lies between events of different kinds.
        (pair[0].1 != pair[1].1 && pair[0].0 < pair[1].0).then(|| {
            (
                2.0 * (likelihood(later, count) + likelihood(all_later - later, total - count) - uncut),
                (pair[0].0 + pair[1].0) / 2.0,
            )
        })
    });
    gains.max_by(|a, b| a.0.total_cmp(&b.0))
}
