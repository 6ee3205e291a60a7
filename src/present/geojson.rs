//! RFC 7946: longitude first, outer rings anticlockwise, and nothing across 180°.

use geo::{BooleanOps, Centroid, LineString, MultiPolygon, Orient, Polygon, Rect, Translate, orient::Direction};
use serde::Serialize;
use serde_json::{Value, json};

use super::Results;
use crate::formats::results::{Cell, EVENT, Object, region_object};
use crate::network::wrap_longitude;
use crate::proto::v1;

#[derive(Serialize)]
#[serde(tag = "type")]
struct Feature<'a, P> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
    geometry: Geometry,
    properties: P,
}

#[derive(Serialize)]
#[serde(tag = "type", content = "coordinates")]
enum Geometry {
    /// The third coordinate is a height in metres, as the format has it.
    Point([Cell<'static>; 3]),
    MultiPolygon(Vec<Vec<Vec<[Cell<'static>; 2]>>>),
}

#[derive(Serialize)]
struct EventProperties<'a> {
    #[serde(flatten)]
    columns: Object<'a, v1::Event>,
    regions: &'a [String],
}

fn degrees(value: f64) -> Cell<'static> {
    Cell::Number(value, 5)
}

fn collection(features: impl IntoIterator<Item = impl Serialize>) -> Value {
    json!({ "type": "FeatureCollection", "features": features.into_iter().collect::<Vec<_>>() })
}

/// Merged, and cut at 180°.
fn on_the_map(polygons: &[Polygon]) -> Geometry {
    let world = Rect::new((-180.0, -90.0), (180.0, 90.0)).to_polygon();
    let turned = polygons.iter().flat_map(|polygon| [-360.0, 0.0, 360.0].map(|turn| polygon.translate(turn, 0.0)));
    let merged = turned.fold(MultiPolygon::empty(), |merged, part| merged.union(&part.intersection(&world)));
    let ring = |ring: &LineString| ring.coords().map(|at| [at.x, at.y].map(degrees)).collect();
    let rings = |polygon: &Polygon| [polygon.exterior()].into_iter().chain(polygon.interiors()).map(ring).collect();
    Geometry::MultiPolygon(merged.orient(Direction::Default).iter().map(rings).collect())
}

impl Results {
    pub fn regions_geojson(&self) -> Value {
        collection(self.regions.iter().map(|region| {
            let outlines = self.region_set.outlines(&region.message.name).into_iter();
            let whole: Vec<Polygon> = outlines.map(|ring| Polygon::new(ring.into(), Vec::new())).collect();
            let centre = whole.first().and_then(Centroid::centroid).map(|at| [wrap_longitude(at.x()), at.y()]);
            let mut properties = region_object(&region.message);
            properties.insert("center".into(), json!(centre));
            Feature { id: None, geometry: on_the_map(&whole), properties }
        }))
    }

    pub fn events_geojson<'a>(events: impl IntoIterator<Item = &'a v1::Event>) -> Value {
        collection(events.into_iter().filter_map(Self::event_feature))
    }

    pub fn event_feature(event: &v1::Event) -> Option<impl Serialize> {
        let origin = event.origin.as_ref()?;
        let height_m = Cell::Number(-1e3 * origin.depth_km, 0);
        Some(Feature {
            id: Some(&event.event_id),
            geometry: Geometry::Point([degrees(origin.longitude), degrees(origin.latitude), height_m]),
            properties: EventProperties { columns: Object(EVENT, event), regions: &event.regions },
        })
    }
}
