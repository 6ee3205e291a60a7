//! The likelihood of first motions under a tensor, laid out for vector instructions.

use nalgebra::Matrix5;

use super::tensor::Components;

/// Some readings are wrong however strong the wave. Allowing for one in ten stops them from pulling the axes.
const CEILING: f32 = 0.8;
const LANES: usize = 8;

type Lanes = [f32; LANES];

/// The readings along one ray.
pub(super) struct Term {
    pub basis: Components,
    pub weight: f64,
    pub balance: f64,
}

impl Term {
    /// The slope of the log likelihood in `g' M g`.
    pub fn slope(&self, tensor: &Components) -> f64 {
        derivatives(self.basis.dot(tensor) as f32, self.weight as f32, self.balance as f32).0.into()
    }
}

/// Terms side by side. A spare lane has no weight.
#[derive(Default)]
pub(super) struct Block {
    basis: [Lanes; 5],
    weight: Lanes,
    balance: Lanes,
}

pub(super) fn blocks(terms: &[Term]) -> Vec<Block> {
    let block = |terms: &[Term]| {
        let mut block = Block::default();
        for (lane, term) in terms.iter().enumerate() {
            (0..5).for_each(|row| block.basis[row][lane] = term.basis[row] as f32);
            (block.weight[lane], block.balance[lane]) = (term.weight as f32, term.balance as f32);
        }
        block
    };
    terms.chunks(LANES).map(block).collect()
}

/// Lambert's continued fraction, within 0.0001.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-4.97, 4.97);
    let s = x * x;
    x * (135_135.0 + s * (17_325.0 + s * (378.0 + s))) / (135_135.0 + s * (62_370.0 + s * (3_150.0 + s * 28.0)))
}

/// The slope and the expected curvature of the log likelihood in the amplitude, `g' M g`.
#[inline(always)]
fn derivatives(amplitude: f32, weight: f32, balance: f32) -> (f32, f32) {
    // The mean of +1 for a compression and -1 for a dilatation.
    let expected = CEILING * tanh(0.5 * amplitude);
    let rise = (CEILING * CEILING - expected * expected) * (0.5 / CEILING);
    let gain = rise / (1.0 - expected * expected);
    (gain * (balance - weight * expected), gain * rise * weight)
}

/// The slope and the expected curvature in the tensor's components. Each lane sums alone, so every processor agrees.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn score(blocks: &[Block], tensor: &Components) -> (Components, Matrix5<f64>) {
    let tensor: [f32; 5] = tensor.cast().into();
    let (mut slope, mut curvature) = ([[0.0f32; LANES]; 5], [[[0.0f32; LANES]; 5]; 5]);
    for Block { basis, weight, balance } in blocks {
        let (mut first, mut second) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let amplitude = (0..5).map(|row| basis[row][lane] * tensor[row]).sum();
            (first[lane], second[lane]) = derivatives(amplitude, weight[lane], balance[lane]);
        }
        for row in 0..5 {
            for lane in 0..LANES {
                slope[row][lane] += first[lane] * basis[row][lane];
            }
            for column in 0..row + 1 {
                for lane in 0..LANES {
                    curvature[row][column][lane] += second[lane] * basis[row][lane] * basis[column][lane];
                }
            }
        }
    }
    let total = |lanes: &Lanes| lanes.iter().copied().map(f64::from).sum();
    (
        Components::from_fn(|row, _| total(&slope[row])),
        Matrix5::from_fn(|row, column| total(&curvature[row.max(column)][row.min(column)])),
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_fraction_follows_the_librarys_tanh() {
        let mut points = (-800..=800).map(|step| step as f32 / 100.0);
        assert!(points.all(|x| (super::tanh(x) - x.tanh()).abs() < 1.1e-4));
    }
}
