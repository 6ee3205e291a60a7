//! The directions at which a pattern is given.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::focal::{Axis, Vector, direction, even_directions};
use crate::simd::{WIDE, Wide};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Grid {
    Aki,
    Oike,
    Nishida,
    /// 500 evenly spread points, about 6° apart.
    #[default]
    Dense,
}

/// Kept by component, so that a ray is compared with many points at once. The last vector is filled with zeros.
pub struct Points {
    pub axes: Vec<Axis>,
    pub vectors: Vec<[Wide; 3]>,
}

impl Grid {
    pub fn points(self) -> &'static Points {
        // Each ring is its angle from straight down, the step in azimuth, and the number of points. Aki and Nishida
        // drew the upper hemisphere.
        static AKI: LazyLock<Points> =
            LazyLock::new(|| rings(&[(90, 20, 9), (110, 20, 18), (130, 20, 18), (150, 30, 12), (170, 90, 4)]));
        static OIKE: LazyLock<Points> =
            LazyLock::new(|| rings(&[(0, 0, 1), (20, 90, 4), (40, 45, 8), (60, 30, 12), (80, 20, 18), (90, 20, 18)]));
        static NISHIDA: LazyLock<Points> =
            LazyLock::new(|| rings(&[(170, 90, 4), (150, 30, 12), (130, 20, 18), (110, 20, 18), (90, 10, 18)]));
        static DENSE: LazyLock<Points> = LazyLock::new(|| points(even_directions(500)));
        match self {
            Self::Aki => &AKI,
            Self::Oike => &OIKE,
            Self::Nishida => &NISHIDA,
            Self::Dense => &DENSE,
        }
    }
}

fn rings(rings: &[(u16, u16, u16)]) -> Points {
    let ring = |&(takeoff, step, count): &(u16, u16, u16)| {
        (0..count).map(move |point| direction(f64::from(point * step), f64::from(takeoff)))
    };
    points(rings.iter().flat_map(ring).collect())
}

fn points(vectors: Vec<Vector>) -> Points {
    let side_by_side = |some: &[Vector]| {
        [0, 1, 2].map(|axis| std::array::from_fn(|lane| some.get(lane).map_or(0.0, |vector| vector[axis] as f32)))
    };
    Points {
        axes: vectors.iter().map(Axis::along).collect(),
        vectors: vectors.chunks(WIDE).map(side_by_side).collect(),
    }
}

/// Cuts the sphere into cells on the faces of a cube. A ray and its opposite share a cell.
#[derive(Clone, Copy, Debug)]
pub struct Cells {
    /// The tangents of the angles from a face's centre at which one cell ends and the next begins. Eight at most.
    pub cuts: &'static [f64],
}

impl Cells {
    #[inline]
    pub fn of(self, ray: &Vector) -> u8 {
        let (face, per_edge) = (ray.iamax(), self.cuts.len() + 1);
        let along = |axis: usize| {
            let tangent = ray[axis % 3] / ray[face];
            self.cuts.iter().filter(|&&cut| tangent >= cut).count()
        };
        ((face * per_edge + along(face + 1)) * per_edge + along(face + 2)) as u8
    }
}
