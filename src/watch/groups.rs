//! Sorts the readings of two runs of events into groups: one station, along much the same ray, from the same place.

use super::contrast::{Matching, Sides};
use super::{COARSE_BITS, Sighting};
use crate::simd::*;
use crate::stress::{Block, roster};

/// An event's readings share its mechanism's quirks, so its say levels off past this weight.
const EVENT_SATURATION: f32 = 5.0;
/// In a row of sums, these follow the five of the ray's basis times the weight.
pub const WEIGHT: usize = 5;
pub const BALANCE: usize = 6;
/// The groups before this take the readings that have no match.
pub const FIRST_GROUP: usize = LANES;

/// Some of an event's readings, at the weight that they have in the test.
#[derive(Clone, Debug)]
pub struct Batch {
    /// The station's number in the roster, and the coarse ray.
    keys: [u32; LANES],
    rows: [Lanes; LANES],
    pub weight: Lanes,
    pub balance: Lanes,
}

impl Sighting {
    /// The weight in the test of one of its readings of full weight.
    pub(super) fn share(&self) -> f32 {
        1.0 / (EVENT_SATURATION + self.bundle().weight())
    }

    pub(super) fn batches(&self) -> &[Batch] {
        let batch = |(block, motions): (&Block, &[(_, u8)])| {
            let [weight, balance] = [block.weight, block.balance].map(|lanes| lanes.map(|own| own * self.share()));
            let row = |lane: usize| {
                let [a, b, c, d, e] = std::array::from_fn(|part| block.basis[part][lane] * weight[lane]);
                [a, b, c, d, e, weight[lane], balance[lane], 0.0]
            };
            let key =
                |lane: usize| block.stations[lane] << COARSE_BITS | motions.get(lane).map_or(0, |own| own.1.into());
            Batch { keys: std::array::from_fn(key), rows: std::array::from_fn(row), weight, balance }
        };
        self.batches.get_or_init(|| self.bundle().blocks().iter().zip(self.motions.chunks(LANES)).map(batch).collect())
    }
}

/// Pairs are `[before, after]`.
pub struct Groups {
    /// A row of sums for each group.
    pub sums: [Vec<Lanes>; 2],
    /// For each batch of each event in turn, the groups of its readings.
    pub numbers: [Vec<[u32; LANES]>; 2],
}

impl Groups {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, sides: Sides, matching: Matching) -> Self {
        let (left_out, mut sums) = (matching.set_aside.and(matching.without), [Vec::new(), Vec::new()]);
        let mut numbers = sides.map(|side| Vec::with_capacity(side.iter().map(|event| event.batches().len()).sum()));
        // By place, and then by key.
        let (mut indices, keys) = (Vec::<Vec<u32>>::new(), roster::end() << COARSE_BITS);
        let (mut count, mut stations) = (FIRST_GROUP as u32, Vec::new());
        // Only what the later side has can be matched, so it alone founds groups.
        for side in [1, 0] {
            let rows = &mut sums[side];
            rows.resize(count as usize, [0.0; LANES]);
            for event in sides[side] {
                let place = usize::from(matching.places.of(&event.place_km));
                indices.resize(indices.len().max(place + 1), Vec::new());
                let index = &mut indices[place];
                index.resize(keys, 0);
                if side == 1 {
                    rows.resize(rows.len().max(count as usize + LANES * event.batches().len()), [0.0; LANES]);
                }
                stations.clear();
                stations.extend(left_out.at(event.time));
                for batch in event.batches() {
                    let (mut keys, mut own) = (u32x8::load_array_ref(simd, &batch.keys), [0; LANES]);
                    for &station in &stations {
                        keys = (keys >> COARSE_BITS).simd_eq(station).select(u32x8::splat(simd, roster::NOBODY), keys);
                    }
                    for (number, key) in own.iter_mut().zip(keys.to_array()) {
                        *number = index[key as usize];
                        if side == 1 {
                            let is_new = u32::from((*number == 0) & (key != roster::NOBODY));
                            (*number, count) = (*number + is_new * count, count + is_new);
                            index[key as usize] = *number;
                        }
                    }
                    let own = apart(u32x8::load_array_ref(simd, &own));
                    for (row, &number) in batch.rows.iter().zip(&own) {
                        let sum = &mut rows[number as usize];
                        (load(simd, sum) + load(simd, row)).store_array(sum);
                    }
                    numbers[side].push(own);
                }
            }
            rows.truncate(count as usize);
            rows[..FIRST_GROUP].fill([0.0; LANES]);
        }
        Self { sums, numbers }
    }

    /// The weights before and after, if both sides have some.
    pub fn weights(&self, group: usize) -> Option<[f64; 2]> {
        let weights = [0, 1].map(|side| f64::from(self.sums[side][group][WEIGHT]));
        (weights[0] * weights[1] > 0.0).then_some(weights)
    }
}
