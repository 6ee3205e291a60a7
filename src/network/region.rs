use std::ops::Range;

use geo::{Coord, Intersects, LineString, Polygon};
use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use smol_str::SmolStr;

use super::{Hypocentre, Mesh, stable_hash, wrap_longitude};

/// Longitudes from a western edge eastward, across 180° if need be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LongitudeRange {
    pub west: f64,
    pub width: f64,
}

impl LongitudeRange {
    pub const ALL: Self = Self { west: -180.0, width: 360.0 };

    pub fn new(west: f64, east: f64) -> Self {
        Self { west, width: if east >= west { (east - west).min(360.0) } else { (east - west).rem_euclid(360.0) } }
    }

    /// Degrees east of the western edge, if the longitude is inside.
    pub fn offset(&self, longitude: f64) -> Option<f64> {
        Some((longitude - self.west).rem_euclid(360.0)).filter(|&offset| offset < self.width)
    }
}

/// An outline on the map.
#[derive(Clone, Debug, PartialEq)]
pub enum Area {
    Box { latitude: Range<f64>, longitude: LongitudeRange },
    Circle { latitude: f64, longitude: f64, radius_km: f64 },
    Polygon(Polygon),
}

impl Area {
    /// Corners are `[latitude, longitude]`. Each edge is straight on the map and takes the short way round.
    pub fn polygon(corners: &[[f64; 2]]) -> Self {
        let mut x = corners.first().map_or(0.0, |corner| wrap_longitude(corner[1]));
        let ring = corners.iter().map(|&[latitude, longitude]| {
            x += wrap_longitude(longitude - x);
            Coord { x, y: latitude }
        });
        Self::Polygon(Polygon::new(LineString::new(ring.collect()), Vec::new()))
    }

    fn outline(&self) -> Vec<[f64; 2]> {
        match self {
            Self::Box { latitude: Range { start: south, end: north }, longitude } => {
                let (west, east) = (wrap_longitude(longitude.west), wrap_longitude(longitude.west) + longitude.width);
                vec![[west, *south], [east, *south], [east, *north], [west, *north]]
            }
            &Self::Circle { latitude, longitude, radius_km } => {
                let edge = |step: u16| -> (f64, f64) {
                    Geodesic::wgs84().direct(latitude, longitude, -5.0 * f64::from(step), radius_km * 1e3)
                };
                (0..72)
                    .map(edge)
                    .map(|(north, east)| [wrap_longitude(longitude) + wrap_longitude(east - longitude), north])
                    .collect()
            }
            Self::Polygon(polygon) => polygon.exterior().coords().map(|corner| [corner.x, corner.y]).collect(),
        }
    }

    fn contains(&self, point: &Hypocentre) -> bool {
        match self {
            Self::Box { latitude, longitude } => {
                latitude.contains(&point.latitude) && longitude.offset(point.longitude).is_some()
            }
            Self::Circle { latitude, longitude, radius_km } => {
                let metres: f64 = Geodesic::wgs84().inverse(*latitude, *longitude, point.latitude, point.longitude);
                metres <= radius_km * 1e3
            }
            Self::Polygon(polygon) => [0.0, 360.0, -360.0]
                .iter()
                .any(|turn| polygon.intersects(&Coord { x: point.longitude + turn, y: point.latitude })),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Volume {
    pub area: Area,
    pub depth_km: Range<f64>,
    /// With a range, events that have no magnitude are left out.
    pub magnitude: Option<Range<f64>>,
}

impl Volume {
    fn figures(&self) -> Vec<f64> {
        let outline = match &self.area {
            Area::Box { latitude, longitude } => vec![latitude.start, latitude.end, longitude.west, longitude.width],
            Area::Circle { latitude, longitude, radius_km } => vec![*latitude, *longitude, *radius_km],
            Area::Polygon(polygon) => polygon.exterior().coords().flat_map(|corner| [corner.x, corner.y]).collect(),
        };
        outline
            .into_iter()
            .chain([&self.depth_km].into_iter().chain(&self.magnitude).flat_map(|range| [range.start, range.end]))
            .collect()
    }
}

/// A named union of volumes; most have one.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub name: SmolStr,
    pub volumes: Vec<Volume>,
}

impl Region {
    fn contains(&self, point: &Hypocentre, magnitude: Option<f64>) -> bool {
        self.volumes.iter().any(|volume| {
            volume.depth_km.contains(&point.depth_km)
                && volume
                    .magnitude
                    .as_ref()
                    .is_none_or(|range| magnitude.is_some_and(|magnitude| range.contains(&magnitude)))
                && volume.area.contains(point)
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RegionSet {
    pub regions: Vec<Region>,
    pub meshes: Vec<Mesh>,
}

impl RegionSet {
    /// The names of all regions and mesh cells that hold the point.
    pub fn containing(&self, point: &Hypocentre, magnitude: Option<f64>) -> Vec<SmolStr> {
        let regions =
            self.regions.iter().filter(|region| region.contains(point, magnitude)).map(|region| region.name.clone());
        regions.chain(self.meshes.iter().filter_map(|mesh| mesh.cell_name(point).map(SmolStr::from))).collect()
    }

    /// Changes with the outline of the region, or of the mesh whose cell it is. `None` if there is no such region.
    pub fn digest(&self, name: &str) -> Option<u64> {
        let figures: Vec<f64> = match self.regions.iter().find(|region| region.name == name) {
            Some(region) => region.volumes.iter().flat_map(Volume::figures).collect(),
            None => {
                let mesh =
                    self.meshes.iter().find(|mesh| Some(mesh.name.as_str()) == name.split(Mesh::SEPARATOR).next())?;
                let outline =
                    [mesh.step_deg, mesh.latitude.start, mesh.latitude.end, mesh.longitude.west, mesh.longitude.width];
                outline.iter().chain(&mesh.depth_edges_km).copied().collect()
            }
        };
        Some(stable_hash(&figures.into_iter().flat_map(f64::to_le_bytes).collect::<Vec<_>>()))
    }

    /// Rings of longitude and latitude, which run on past 180° if need be.
    pub fn outlines(&self, name: &str) -> Vec<Vec<[f64; 2]>> {
        match self.regions.iter().find(|region| region.name == name) {
            Some(region) => region.volumes.iter().map(|volume| volume.area.outline()).collect(),
            None => self.meshes.iter().filter_map(|mesh| Some(mesh.cell_area(name)?.outline())).collect(),
        }
    }

    /// A mesh cell is listed only while it has events.
    pub fn lists(&self, name: &str, events: u32) -> bool {
        events > 0 || self.regions.iter().any(|region| region.name == name)
    }

    /// Whether the name is a region's, a mesh's, or could be a mesh cell's.
    pub fn knows(&self, name: &str) -> bool {
        self.digest(name).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(latitude: f64, longitude: f64) -> Hypocentre {
        Hypocentre { latitude, longitude, depth_km: 10.0 }
    }

    #[test]
    fn every_shape_works_across_the_date_line() {
        for area in [
            Area::Box { latitude: -1.0..1.0, longitude: LongitudeRange::new(179.0, -179.0) },
            Area::Box { latitude: -1.0..1.0, longitude: LongitudeRange::new(179.0, 181.0) },
            Area::Circle { latitude: 0.0, longitude: 180.0, radius_km: 111.3 },
            Area::polygon(&[[-1.0, 179.0], [-1.0, -179.0], [1.0, -179.0], [1.0, 179.0]]),
        ] {
            for (longitude, inside) in [(179.1, true), (-179.1, true), (178.9, false), (-178.9, false), (0.0, false)] {
                assert_eq!(area.contains(&at(0.0, longitude)), inside, "{area:?} at {longitude}");
            }
        }
    }

    #[test]
    fn a_concave_polygon_leaves_out_its_notch() {
        let area = Area::polygon(&[[0.0, -2.0], [0.0, 2.0], [2.0, 2.0], [0.5, 0.0], [2.0, -2.0]]);
        assert!(area.contains(&at(0.2, 0.0)) && area.contains(&at(1.5, 1.8)) && !area.contains(&at(1.5, 0.0)));
    }

    #[test]
    fn a_union_counts_a_point_once_and_depth_counts() {
        let disc = |depth_km| Volume {
            area: Area::Circle { latitude: 0.0, longitude: 0.0, radius_km: 5.0 },
            depth_km,
            magnitude: None,
        };
        let region = |name: &str, volumes| Region { name: name.into(), volumes };
        let regions =
            vec![region("both", vec![disc(0.0..20.0), disc(5.0..30.0)]), region("deep", vec![disc(20.0..30.0)])];
        assert_eq!(RegionSet { regions, meshes: vec![] }.containing(&at(0.0, 0.0), None), ["both"]);
    }
}
