//! RFC 7946: longitude first, outer rings anticlockwise, and nothing across 180°.

use geo::{BooleanOps, Centroid, LineString, MultiPolygon, Orient, Polygon, Rect, Translate, orient::Direction};
use serde_json::{Value, json};

use super::Results;
use crate::formats::results::{EVENT, json_object, region_object};
use crate::network::wrap_longitude;
use crate::proto::v1;

fn collection(features: impl IntoIterator<Item = Value>) -> Value {
    json!({ "type": "FeatureCollection", "features": features.into_iter().collect::<Vec<_>>() })
}

impl Results {
    pub fn regions_geojson(&self) -> Value {
        let world = Rect::new((-180.0, -90.0), (180.0, 90.0)).to_polygon();
        collection(self.regions.iter().map(|region| {
            let outlines = self.region_set.outlines(&region.message.name);
            let whole: Vec<Polygon> = outlines.into_iter().map(|ring| Polygon::new(LineString::from(ring), Vec::new())).collect();
            let parts = whole.iter().flat_map(|polygon| [-360.0, 0.0, 360.0].map(|turn| polygon.translate(turn, 0.0).intersection(&world)));
            let merged = parts.fold(MultiPolygon::empty(), |merged, part| merged.union(&part)).orient(Direction::Default);
            let ring = |ring: &LineString| ring.coords().map(|at| [at.x, at.y].map(|degrees| (degrees * 1e5).round() / 1e5)).collect::<Vec<_>>();
            let coordinates: Vec<Vec<_>> = merged.iter().map(|polygon| [polygon.exterior()].into_iter().chain(polygon.interiors()).map(ring).collect()).collect();
            let mut properties = region_object(&region.message);
            properties.insert("centre".into(), json!(whole.first().and_then(Centroid::centroid).map(|at| [wrap_longitude(at.x()), at.y()])));
            json!({ "type": "Feature", "geometry": { "type": "MultiPolygon", "coordinates": coordinates }, "properties": properties })
        }))
    }

    pub fn events_geojson<'a>(events: impl IntoIterator<Item = &'a v1::Event>) -> Value {
        collection(events.into_iter().filter_map(Self::event_feature))
    }

    /// The third coordinate is a height in metres, as the format has it.
    pub fn event_feature(event: &v1::Event) -> Option<Value> {
        let (origin, mut properties) = (event.origin.as_ref()?, json_object(EVENT, event));
        properties.insert("regions".into(), json!(event.regions));
        let point = json!({ "type": "Point", "coordinates": [properties["longitude"], properties["latitude"], (-1e3 * origin.depth_km).round()] });
        Some(json!({ "type": "Feature", "id": event.event_id, "geometry": point, "properties": properties }))
    }
}
