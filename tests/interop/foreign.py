"""Has ObsPy and anss-formats write the tests' picks and stations, and ObsPy read our QuakeML back.

foreign.py write FOLDER PICKS.csv STATIONS.csv
foreign.py read EVENTS.xml
"""

import csv
import importlib
import itertools
import json
import sys
import warnings
from datetime import datetime
from pathlib import Path
from typing import Any

# Neither package has type annotations that mypy could use.
obspy: Any = importlib.import_module("obspy")
events: Any = importlib.import_module("obspy.core.event")
stations: Any = importlib.import_module("obspy.core.inventory")

Row = dict[str, str]


def rows(path: str) -> list[Row]:
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def event(event_id: str, own: list[Row]) -> Any:
    picks = [
        events.Pick(
            time=obspy.UTCDateTime(row["time"]),
            waveform_id=events.WaveformStreamID(row["network"], row["station"], "", "HHZ"),
            phase_hint=row["phase"],
            polarity={"up": "positive", "down": "negative"}[row["polarity"]],
        )
        for row in own
    ]
    arrivals = [events.Arrival(pick_id=pick.resource_id, phase="P") for pick in picks]
    # Far from the truth, to show that it is not read.
    origin = events.Origin(time=picks[0].time, latitude=1, longitude=2, depth=3000, arrivals=arrivals)
    magnitude = events.Magnitude(mag=2.5, origin_id=origin.resource_id)
    return events.Event(resource_id=f"smi:local/{event_id}", picks=picks, origins=[origin], magnitudes=[magnitude])


def anss_message(number: int, row: Row) -> str:
    pick: Any = importlib.import_module("anssformats.pick")
    message = pick.Pick(
        type="Pick",
        id=str(number),
        channel={"properties": {"network": row["network"], "station": row["station"], "channel": "HHZ"}},
        source={"agencyID": "XX", "author": "test"},
        time=datetime.fromisoformat(row["time"]),
        phase=row["phase"],
        polarity=row["polarity"],
    )
    return str(message.model_dump_json())


def station(row: Row) -> Any:
    """The sensor of S3 points down."""
    place = float(row["latitude"]), float(row["longitude"]), float(row["elevation_m"])
    start, dip = obspy.UTCDateTime(2000, 1, 1), 90 if row["station"] == "S3" else -90
    channel = stations.Channel("HHZ", "", *place, depth=0, azimuth=0, dip=dip, start_date=start, sample_rate=100)
    return stations.Station(row["station"], *place, channels=[channel], start_date=start)


def write(folder: Path, picks: list[Row], places: list[Row]) -> None:
    by_event = itertools.groupby(picks, key=lambda row: row["event_id"])
    catalog = events.Catalog([event(event_id, list(own)) for event_id, own in by_event])
    catalog.write(str(folder / "quakeml"), "QUAKEML")
    catalog.write(str(folder / "scml"), "SCML")
    with (folder / "nonlinloc").open("wb") as file:
        for one in catalog:
            events.Catalog([one]).write(file, "NLLOC_OBS")
    (folder / "anss").write_text("".join(f"{anss_message(*pair)}\n" for pair in enumerate(picks)))
    inventory = stations.Inventory([stations.Network("XX", stations=[station(row) for row in places])])
    inventory.write(str(folder / "stationxml"), "STATIONXML")
    inventory.write(str(folder / "stationtxt"), "STATIONTXT", level="channel")


def read(path: str) -> None:
    if not importlib.import_module("obspy.io.quakeml.core")._validate(path, verbose=True):
        sys.exit("the file does not follow the schema")
    for one in obspy.read_events(path):
        origin, plane = one.preferred_origin(), one.preferred_focal_mechanism().nodal_planes.nodal_plane_1
        first = origin.arrivals[0]
        figures = {
            "latitude": origin.latitude,
            "depth_km": origin.depth / 1e3,
            "strike": plane.strike,
            "rake": plane.rake,
            "takeoff_deg": first.takeoff_angle,
            "distance_km": obspy.geodetics.degrees2kilometers(first.distance),
            "station": first.pick_id.get_referred_object().waveform_id.station_code,
        }
        print(json.dumps(figures))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "write":
        write(Path(sys.argv[2]), rows(sys.argv[3]), rows(sys.argv[4]))
    else:
        read(sys.argv[2])
