//! Evens the weights of first motions out between stations and directions, and keeps their sum.

use super::roster;
use super::scoring::Sample;
use super::stack::Block;
use crate::simd::*;

/// A station's errors (a bent ray, a reversed sensor) repeat with every event, so its say levels off past this weight.
const STATION_SATURATION: f32 = 10.0;
/// Likewise a patch of the focal sphere, past this share of all the weight.
const PATCH_SATURATION: f32 = 0.01;
const PATCHES: usize = 1 << u8::BITS;

/// `leave_out` lists, by their numbers in the [`roster`], the stations that do not count in the bundle of an index.
#[inline(always)]
pub fn balanced<'a, S: Simd>(simd: S, bundles: &[&'a [Block]], leave_out: &dyn Fn(usize, &mut Vec<u32>)) -> Sample<'a> {
    let zero = f32x8::splat(simd, 0.0);
    let count = bundles.iter().map(|blocks| blocks.len()).sum::<usize>() + 1;
    let (mut blocks, mut factors) = (Vec::with_capacity(count), Vec::with_capacity(count));
    let (mut stations, mut whole, mut left_out) = (vec![0.0; roster::end()], zero, Vec::new());
    for (index, own) in bundles.iter().enumerate() {
        left_out.clear();
        leave_out(index, &mut left_out);
        for block in *own {
            let mut kept = zero + 1.0;
            for &station in &left_out {
                kept = u32x8::load_array_ref(simd, &block.stations).simd_eq(station).select(zero, kept);
            }
            let weights = load(simd, &block.weight) * kept;
            for (station, weight) in
                apart(u32x8::load_array_ref(simd, &block.stations)).into_iter().zip(weights.to_array())
            {
                stations[station as usize] += weight;
            }
            whole += weights;
            blocks.push(block);
            factors.push(kept.to_array());
        }
    }
    for weight in &mut stations {
        *weight = STATION_SATURATION / (STATION_SATURATION + *weight);
    }

    let (mut patches, mut evened) = ([0.0; PATCHES], zero);
    for (block, factors) in blocks.iter().zip(&mut factors) {
        let mut own = [0.0; LANES];
        for (factor, &station) in own.iter_mut().zip(&block.stations) {
            *factor = stations[station as usize];
        }
        (load(simd, factors) * load(simd, &own)).store_array(factors);
        for (&patch, weight) in block.patches.iter().zip((load(simd, factors) * load(simd, &block.weight)).to_array()) {
            patches[usize::from(patch)] += weight;
        }
    }
    for weights in patches.as_chunks().0 {
        evened += load(simd, weights);
    }
    let (saturation, mut levelled) = (PATCH_SATURATION * total(evened) as f32, zero);
    for weights in patches.as_chunks_mut().0 {
        let factor = saturation / (load(simd, weights) + saturation);
        levelled += load(simd, weights) * factor;
        factor.store_array(weights);
    }
    let scale = (total(whole) / total(levelled)) as f32;
    for (block, factors) in blocks.iter().zip(&mut factors) {
        let mut own = [0.0; LANES];
        for (factor, &patch) in own.iter_mut().zip(&block.patches) {
            *factor = patches[usize::from(patch)];
        }
        (load(simd, factors) * load(simd, &own) * scale).store_array(factors);
    }
    Sample::new(blocks, factors)
}
