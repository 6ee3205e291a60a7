use std::ops::Range;

use super::{Area, Hypocentre, Inventory, LongitudeRange, wrap_longitude};

/// Regular cells, each a region that comes into being with its first event.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    pub name: String,
    pub step_deg: f64,
    pub latitude: Range<f64>,
    pub longitude: LongitudeRange,
    /// Ascending; the layers lie between them.
    pub depth_edges_km: Vec<f64>,
}

impl Mesh {
    pub const SEPARATOR: char = ':';

    /// The whole earth, in the usual shallow, intermediate and deep layers.
    pub fn worldwide(name: &str, step_deg: f64) -> Self {
        Self {
            name: name.into(),
            step_deg,
            latitude: -90.0..90.0,
            longitude: LongitudeRange::ALL,
            depth_edges_km: vec![-10.0, 70.0, 300.0, 800.0],
        }
    }

    /// A round step that puts about four cells across the inner half of the stations.
    pub fn step_for(inventory: &Inventory) -> f64 {
        let Some(radius_km) = inventory.radius_km(0.5) else { return 5.0 };
        let wanted_deg = radius_km / 2.0 / 111.2;
        [5.0, 2.0, 1.0, 0.5, 0.25].into_iter().find(|&step| step <= wanted_deg * 1.4).unwrap_or(0.1)
    }

    /// The cell of this name, if it is one of this mesh's.
    pub fn cell_area(&self, name: &str) -> Option<Area> {
        let mut parts = name.split(Self::SEPARATOR).skip_while(|part| *part != self.name).skip(1);
        let mut degrees = || {
            let part = parts.next()?;
            Some(
                part.get(..part.len().checked_sub(1)?)?.parse::<f64>().ok()?
                    * if part.ends_with(['S', 'W']) { -1.0 } else { 1.0 },
            )
        };
        let (south, west) = (degrees()?, degrees()?);
        Some(Area::Box {
            latitude: south..(south + self.step_deg).min(90.0),
            longitude: LongitudeRange { west, width: self.step_deg },
        })
    }

    /// A cell is named after its south-west corner and its layer, as in `mesh:40.5N:124.5W:-10..70km`.
    pub fn cell_name(&self, point: &Hypocentre) -> Option<String> {
        let layer = self.depth_edges_km.windows(2).find(|edges| (edges[0]..edges[1]).contains(&point.depth_km))?;
        let east_of_edge = self.longitude.offset(point.longitude)?;
        if !self.latitude.contains(&point.latitude) {
            return None;
        }
        let floor = |offset: f64| (offset / self.step_deg).floor() * self.step_deg;
        let south = label(self.latitude.start + floor(point.latitude - self.latitude.start), 'N', 'S');
        let west = label(wrap_longitude(self.longitude.west + floor(east_of_edge)), 'E', 'W');
        Some(format!("{}:{south}:{west}:{}..{}km", self.name, layer[0], layer[1]))
    }
}

fn label(degrees: f64, positive: char, negative: char) -> String {
    let rounded = (degrees * 1e4).round() / 1e4;
    format!("{}{}", rounded.abs(), if rounded < 0.0 { negative } else { positive })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_named_after_their_south_west_corner() {
        let name =
            |mesh: &Mesh, latitude, longitude, depth_km| mesh.cell_name(&Hypocentre { latitude, longitude, depth_km });
        let world = Mesh::worldwide("m", 0.1);
        assert_eq!(name(&world, 40.37, -124.42, 12.0).unwrap(), "m:40.3N:124.5W:-10..70km");
        assert_eq!(name(&world, -0.05, 0.05, 99.0).unwrap(), "m:0.1S:0E:70..300km");

        let fiji =
            Mesh { latitude: -20.0..-15.0, longitude: LongitudeRange::new(178.0, -178.0), ..Mesh::worldwide("f", 1.0) };
        assert_eq!(name(&fiji, -17.5, -178.5, 550.0).unwrap(), "f:18S:179W:300..800km");
        assert_eq!(name(&fiji, -17.5, -177.5, 550.0), None);
    }
}
