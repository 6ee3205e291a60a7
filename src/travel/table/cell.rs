//! One arrival, from the four nodes of the table round it.

use super::{Between, Climb, Level, Ray, Smooth, TableSlice, Timing};
use crate::network::angle_deg;

/// Nodes are by source depth, and then by distance.
pub struct Cell<'a> {
    pub(super) level: &'a Level,
    pub(super) distance_km: f64,
    pub(super) elevation_km: f64,
    pub(super) across: Between,
    pub(super) smooth: [[Smooth; 2]; 2],
    pub(super) branches: [[(u16, f32); 2]; 2],
}

struct Corner {
    smooth: Smooth,
    layer: u16,
    lead_s: f32,
    weight: f32,
    /// At the point, along the node's own slopes.
    time_s: f32,
}

impl Between {
    #[inline(always)]
    fn blend(self, first: Smooth, second: Smooth) -> Smooth {
        std::array::from_fn(|part| first[part] + self.share * (second[part] - first[part]))
    }
}

impl Climb {
    /// The wave front covers the rest of the station's height as a sphere about the source.
    #[inline(always)]
    fn time_s(self, [time_s, horizontal, _, incidence_cosine]: Smooth, distance_km: f32, depth_km: f32) -> f32 {
        let front_km = (distance_km * distance_km + (depth_km + self.level_km) * (depth_km + self.level_km)).sqrt();
        let squared = front_km * front_km + self.rest_km * (2.0 * front_km * incidence_cosine + self.rest_km);
        let vertical = |slowness: f32| (slowness * slowness - horizontal * horizontal).max(0.0).sqrt();
        let gain_s = self.relief_km * (vertical(self.relief_slowness[0]) - vertical(self.relief_slowness[1]));
        time_s + (squared.max(0.0).sqrt() - front_km) * self.slowness - gain_s
    }
}

impl TableSlice<'_> {
    #[inline]
    pub fn timing(&self, cell: &Cell) -> Timing {
        let [near, far] = [0, 1].map(|beyond| {
            let (upper, lower) = (cell.smooth[0][beyond], cell.smooth[1][beyond]);
            let mut node = self.down.blend(upper, lower);
            node[0] += self.down.bow_km() * (upper[2] - lower[2]);
            node
        });
        let mut smooth = cell.across.blend(near, far);
        smooth[0] += cell.across.bow_km() * (near[1] - far[1]);
        let climb = self.tables.climb(cell.level, cell.elevation_km);
        let time_s = climb.time_s(smooth, cell.distance_km as f32, self.depth_km as f32);
        Timing { time_s: time_s.into(), slowness: smooth[1].into(), depth_slope: smooth[2].into() }
    }

    #[inline]
    pub fn ray(&self, cell: &Cell) -> Ray {
        let (takeoff_deg, lead_s) = self.branch(cell);
        Ray { timing: self.timing(cell), takeoff_deg, lead_s }
    }

    /// The take-off of the first arrival, and its lead.
    #[inline]
    pub fn branch(&self, cell: &Cell) -> (f64, f64) {
        let Cell { level, distance_km, elevation_km, across, .. } = *cell;
        let corner = |below: usize, beyond: usize| {
            let (smooth, (layer, lead_s)) = (cell.smooth[below][beyond], cell.branches[below][beyond]);
            let (down, out) = (self.down.share - below as f32, across.share - beyond as f32);
            let weight = (1.0 - down.abs()) * (1.0 - out.abs());
            let time_s = smooth[0] + smooth[1] * out * across.step_km + smooth[2] * down * self.down.step_km;
            Corner { smooth, layer, lead_s, weight, time_s: if weight > 0.0 { time_s } else { f32::INFINITY } }
        };
        let corners = [corner(0, 0), corner(0, 1), corner(1, 0), corner(1, 1)];
        let earliest = match corners.iter().all(|corner| corner.layer == corners[0].layer) {
            true => &corners[0],
            false => corners.iter().fold(&corners[0], |best, own| if own.time_s < best.time_s { own } else { best }),
        };
        let (mut out, mut down, mut lead_s) = (0.0, 0.0, f32::INFINITY);
        for own in &corners {
            if own.layer == earliest.layer || (own.smooth[2] - earliest.smooth[2]).abs() < 0.02 * earliest.smooth[1] {
                (out, down) = (out + own.weight * own.smooth[1], down - own.weight * own.smooth[2]);
                lead_s = if own.lead_s < lead_s { own.lead_s } else { lead_s };
            }
        }
        let radius_km = self.tables.radius_km;
        out *= (radius_km / (radius_km - self.depth_km)) as f32;
        if earliest.layer == self.tables.depths[self.row].layer.max(level.receiver.layer) {
            // A direct ray turns with the line of sight as the station leaves its level.
            let (from, to) = (self.depth_km + level.receiver.radius_km - radius_km, self.depth_km + elevation_km);
            let (sine, cosine) =
                ((distance_km * (to - from)) as f32, (distance_km * distance_km + from * to) as f32 + 1e-12);
            (out, down) = (out * cosine + down * sine, down * cosine - out * sine);
        }
        (f64::from(angle_deg(out.max(0.0), down)), lead_s.into())
    }
}
