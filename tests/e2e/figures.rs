use quick_xml::events::Event;
use serde_json::Value;

use crate::alerts::{QUICK, eventful};
use crate::durability::wait_for_history;
use crate::support::*;

const MARKUP: &str = "<script>&";

/// The names of the elements. It fails unless the XML is well formed.
fn elements(xml: &str) -> Vec<String> {
    let (mut reader, mut names) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => names.push(tag[..].split(' ').next().unwrap().into()),
            Event::Eof => return names,
            _ => {}
        }
    }
}

fn count(names: &[String], name: &str) -> usize {
    names.iter().filter(|other| *other == name).count()
}

#[test]
fn a_figure_is_the_same_from_the_route_the_command_and_a_replay() {
    let site = Site::new();
    let (settings, picks) = (site.settings(QUICK), site.picks(0..40));
    let daemon = Daemon::serve(&settings);
    daemon.send(&site, &picks);
    wait_for_history(&daemon, "mechanisms", "", 40);
    for kind in ["pattern", "beachball", "map", "section", "axes", "travel-times"] {
        let (status, svg) = daemon.get(&format!("/v1/figure.svg?kind={kind}&region=cluster&event_id=e3"));
        assert!(status == 200 && count(&elements(&svg), "path") > 0 && !svg.contains("NaN"), "{kind}: {svg}");
    }
    let svg = daemon.get("/v1/figure.svg?kind=beachball&event_id=e3&view=upper").1;
    let plot = |source: &[&dyn AsRef<std::ffi::OsStr>]| {
        succeed(&[&[&"plot" as _, &"beachball" as _, &"--event-id=e3" as _, &"--view=upper" as _], source].concat())
            .stdout
    };
    assert!(svg.contains("Upper hemisphere"));
    assert_eq!(plot(&[&"--server", &daemon.address]).trim(), svg.trim());
    assert_eq!(plot(&[&"--config", &settings, &"--picks", &picks]).trim(), svg.trim());

    assert_eq!(daemon.get("/v1/figure.svg?kind=pattern&region=nonesuch").0, 404);
    assert_eq!(daemon.get("/v1/events?start_time=2020-01-01").0, 200);
    assert!(matches!(daemon.get("/v1/events?end_time=soon"), (400, error) if error.contains("end_time is")));
}

#[test]
fn replay_writes_a_report_geojson_and_quakeml_in_which_names_stay_text() {
    let mut site = Site::new();
    site.change_settings("cluster", MARKUP);
    let out = site.path("out");
    let picks = eventful(&site, 0..200);
    succeed(&[&"replay", &"--config", &site.settings(""), &"--out", &out, &"--quakeml", &picks]);
    let read = |name: &str| std::fs::read_to_string(out.join(name)).unwrap();

    let report = read("report.html");
    assert!(report.contains("&lt;script&gt;&amp;") && report.contains("XX.S9") && report.contains("has rotated by"));
    assert!(report.matches("<svg xmlns").count() >= 6 && !report.contains("<script") && !report.contains("src="));

    let names = elements(&read("events.xml"));
    let counts = ["event", "origin", "focalMechanism", "pick", "arrival"].map(|name| count(&names, name));
    assert_eq!(counts, [200, 200, 200, 4_800, 4_800]);

    let [events, regions] = ["events.geojson", "regions.geojson"].map(|name| read(name).parse::<Value>().unwrap());
    assert_eq!(events["features"].as_array().unwrap().len(), 200);
    let region = regions["features"].as_array().unwrap().iter().find(|one| one["properties"]["region"] == MARKUP);
    // It lies across the date line, where RFC 7946 has an outline cut in two.
    assert_eq!(region.unwrap()["geometry"]["coordinates"].as_array().unwrap().len(), 2);
}

#[test]
fn the_openapi_description_has_every_route() {
    let site = Site::new();
    let described = Daemon::serve(&site.settings("")).json("/v1/openapi.json");
    let routes = include_str!("../../src/service/api/http.rs").split(".route(\"").skip(1);
    let mut routes: Vec<&str> = routes.map(|rest| rest.split('"').next().unwrap()).collect();
    let mut paths: Vec<&String> = described["paths"].as_object().unwrap().keys().collect();
    routes.sort_unstable();
    paths.sort_unstable();
    assert_eq!(routes, paths);
}
