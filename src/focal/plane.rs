use super::{Axis, Vector};

/// A fault and its slip, as in Aki and Richards: it dips to the right of its strike, and the rake is the hanging wall's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    pub strike_deg: f64,
    pub dip_deg: f64,
    pub rake_deg: f64,
}

/// Along the strike, and up the dip.
fn in_plane(strike_deg: f64, dip_deg: f64) -> (Vector, Vector) {
    let along = Axis { trend_deg: strike_deg, plunge_deg: 0.0 };
    (along.vector(), -Axis { trend_deg: strike_deg + 90.0, plunge_deg: dip_deg }.vector())
}

impl Plane {
    /// Arctangents throughout, so that vertical and horizontal planes need no special care.
    pub fn new(normal: Vector, slip: Vector) -> Self {
        let (normal, slip) = if normal.z > 0.0 { (-normal, -slip) } else { (normal, slip) };
        let strike_deg = ((-normal.x).atan2(normal.y).to_degrees() + 360.0) % 360.0;
        let dip_deg = normal.xy().norm().atan2(normal.z.abs()).to_degrees();
        let (along, up_dip) = in_plane(strike_deg, dip_deg);
        Self { strike_deg, dip_deg, rake_deg: slip.dot(&up_dip).atan2(slip.dot(&along)).to_degrees() }
    }

    #[cfg(test)]
    pub fn double_couple(&self) -> super::DoubleCouple {
        let (along, up_dip) = in_plane(self.strike_deg, self.dip_deg);
        let (sine, cosine) = self.rake_deg.to_radians().sin_cos();
        super::DoubleCouple::from_fault(along.cross(&up_dip), along * cosine + up_dip * sine)
    }
}
