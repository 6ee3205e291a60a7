//! Shoots a fan of rays between two depths, and finds the first arrival at each distance.

use super::shell::{Shell, through};

/// Two neighbouring rays are close enough to interpolate between when their distances times their slownesses differ
/// by this little (eight times the error of a straight line) ...
const TIME_TOLERANCE_S: f64 = 0.02;
/// ... and the cosines of their angles by this little.
const COSINE_TOLERANCE: f64 = 0.06;
const MOST_HALVINGS: u32 = 14;
/// Arrivals whose take-off cosines differ by less are one branch, for the purposes of a first motion.
const DISTINCT_COSINE: f64 = 0.04;

/// One end of the rays.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    pub radius_km: f64,
    pub eta: f64,
    pub layer: u16,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Shot {
    pub distance_km: f64,
    pub time_s: f64,
    /// Horizontal slowness along the surface, in s/km.
    pub slowness: f64,
    /// Of the angle from straight down at the source.
    pub takeoff_cosine: f64,
    /// Of the angle from straight up at the receiver.
    pub incidence_cosine: f64,
    /// The deepest layer that the ray enters, which tells branches apart.
    pub layer: u16,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FirstArrival {
    pub shot: Shot,
    /// How long before the next distinct branch it comes. Zero in a shadow, where it is a diffraction.
    pub lead_s: f64,
}

pub(super) struct Fan<'a> {
    surface_radius_km: f64,
    source: End,
    receiver: End,
    between: Vec<Shell>,
    below: Vec<Shell>,
    distances_km: &'a [f64],
    first: Vec<Option<FirstArrival>>,
    /// The ends of the branches, from which diffractions run on into shadows.
    tips: Vec<Shot>,
}

impl<'a> Fan<'a> {
    /// `distances_km` ascend.
    pub fn first_arrivals(
        shells: &[Shell],
        surface_radius_km: f64,
        source: End,
        receiver: End,
        distances_km: &'a [f64],
    ) -> Vec<FirstArrival> {
        let (upper, lower) = (source.radius_km.max(receiver.radius_km), source.radius_km.min(receiver.radius_km));
        let mut fan = Self {
            surface_radius_km,
            source,
            receiver,
            between: shells.iter().filter_map(|shell| shell.clipped(upper, lower)).collect(),
            below: shells.iter().filter_map(|shell| shell.clipped(lower, 0.0)).collect(),
            distances_km,
            first: vec![None; distances_km.len()],
            tips: Vec::new(),
        };
        fan.shoot_all();
        distances_km.iter().zip(&fan.first).map(|(&km, first)| first.unwrap_or_else(|| fan.diffraction(km))).collect()
    }

    fn shoot_all(&mut self) {
        // A ray passes only where eta exceeds its parameter.
        let mut limit =
            self.between.iter().flat_map(|shell| shell.eta).fold(self.source.eta.min(self.receiver.eta), f64::min);
        self.shoot_branch(None, limit, 0.0);
        let farthest_km = self.distances_km.last().copied().unwrap_or(0.0);
        for index in 0..self.below.len() {
            let shell = self.below[index];
            // No first arrival dives deeper than half its length below its ends.
            if self.below[0].radius_km[0] - shell.radius_km[0] > farthest_km / 2.0 {
                break;
            }
            limit = limit.min(shell.eta[0]);
            if shell.eta[1] < limit {
                self.shoot_branch(Some(index), limit, shell.eta[1]);
                limit = shell.eta[1];
            }
        }
    }

    /// Rays with parameters from `flattest` to `steepest` that turn in one shell, or go direct.
    fn shoot_branch(&mut self, turning: Option<usize>, flattest: f64, steepest: f64) {
        // Distance goes as the square root of the parameter near the flattest ray, so step in its square.
        let shoot = |fan: &Self, step: f64| fan.shoot(turning, flattest + (steepest - flattest) * step * step);
        let farthest_km = self.distances_km.last().copied().unwrap_or(0.0);
        let [start, middle, end] = [0.0, 0.5, 1.0].map(|step| (step, shoot(self, step)));
        self.tips.extend([start.1, end.1]);
        let mut spans = vec![(start, middle, 1), (middle, end, 1)];
        while let Some((a, b, halvings)) = spans.pop() {
            let (near, far) = if a.1.distance_km <= b.1.distance_km { (a.1, b.1) } else { (b.1, a.1) };
            if near.distance_km > farthest_km && halvings > 1 {
                continue;
            }
            let is_fine = (far.distance_km - near.distance_km) * (far.slowness - near.slowness).abs()
                < TIME_TOLERANCE_S
                && (far.takeoff_cosine - near.takeoff_cosine).abs() < COSINE_TOLERANCE
                && (far.incidence_cosine - near.incidence_cosine).abs() < COSINE_TOLERANCE;
            if is_fine || halvings == MOST_HALVINGS {
                self.record_between(&near, &far);
            } else {
                let step = (a.0 + b.0) / 2.0;
                let middle = (step, shoot(self, step));
                spans.extend([(a, middle, halvings + 1), (middle, b, halvings + 1)]);
            }
        }
    }

    fn shoot(&self, turning: Option<usize>, p: f64) -> Shot {
        let direct = through(&self.between, p);
        let dive = turning.map(|index| through(&self.below[..=index], p)).unwrap_or_default();
        let cosine = |end: End| (1.0 - (p / end.eta).powi(2)).max(0.0).sqrt();
        let leaves_down = turning.is_some() || self.source.radius_km > self.receiver.radius_km;
        let arrives_up = turning.is_some() || !leaves_down;
        Shot {
            distance_km: (direct.angle_rad + 2.0 * dive.angle_rad) * self.surface_radius_km,
            time_s: direct.time_s + 2.0 * dive.time_s,
            slowness: p / self.surface_radius_km,
            takeoff_cosine: if leaves_down { cosine(self.source) } else { -cosine(self.source) },
            incidence_cosine: if arrives_up { cosine(self.receiver) } else { -cosine(self.receiver) },
            layer: turning.map_or(self.source.layer.max(self.receiver.layer), |index| self.below[index].layer),
        }
    }

    fn record_between(&mut self, near: &Shot, far: &Shot) {
        let start = self.distances_km.partition_point(|&km| km < near.distance_km);
        for (first, &km) in self.first.iter_mut().zip(self.distances_km).skip(start) {
            if km > far.distance_km {
                break;
            }
            let shot = interpolate(near, far, km);
            let Some(known) = first else {
                *first = Some(FirstArrival { shot, lead_s: f64::INFINITY });
                continue;
            };
            let delay_s = shot.time_s - known.shot.time_s;
            let is_distinct = (shot.takeoff_cosine - known.shot.takeoff_cosine).abs() > DISTINCT_COSINE;
            if delay_s < 0.0 {
                *known = FirstArrival { shot, lead_s: if is_distinct { -delay_s } else { known.lead_s - delay_s } };
            } else if is_distinct {
                known.lead_s = known.lead_s.min(delay_s);
            }
        }
    }

    /// Runs on from the farthest ray that falls short.
    fn diffraction(&self, distance_km: f64) -> FirstArrival {
        let short = self.tips.iter().filter(|tip| tip.distance_km <= distance_km);
        let tip = short.max_by(|a, b| a.distance_km.total_cmp(&b.distance_km)).unwrap_or(&self.tips[0]);
        let time_s = tip.time_s + tip.slowness * (distance_km - tip.distance_km);
        FirstArrival { shot: Shot { distance_km, time_s, ..*tip }, lead_s: 0.0 }
    }
}

/// Time is a cubic, since its slope is known at both rays.
fn interpolate(near: &Shot, far: &Shot, distance_km: f64) -> Shot {
    let span_km = far.distance_km - near.distance_km;
    let t = if span_km > 0.0 { (distance_km - near.distance_km) / span_km } else { 0.0 };
    let linear = |a: f64, b: f64| a + (b - a) * t;
    let rise_s = far.time_s - near.time_s;
    let bulge_s = linear(near.slowness * span_km - rise_s, rise_s - far.slowness * span_km);
    Shot {
        distance_km,
        time_s: linear(near.time_s, far.time_s) + t * (1.0 - t) * bulge_s,
        slowness: linear(near.slowness, far.slowness),
        takeoff_cosine: linear(near.takeoff_cosine, far.takeoff_cosine),
        incidence_cosine: linear(near.incidence_cosine, far.incidence_cosine),
        layer: near.layer,
    }
}
