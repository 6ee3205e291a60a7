"""Reads a data folder and the tables that a replay writes."""

import csv
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

Row = dict[str, str]

ORIGIN_COLUMNS = ["event_id", "time", "latitude", "longitude", "depth_km"]


class Origin(NamedTuple):
    time_s: float
    latitude: float
    longitude: float
    depth_km: float


class Station(NamedTuple):
    latitude: float
    longitude: float
    elevation_m: float


class Node(NamedTuple):
    depth_km: float
    vp_km_s: float
    vs_km_s: float


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path: Path, columns: Iterable[str], rows: Iterable[Mapping[str, object]]) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(columns), extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def timestamp(time_s: float) -> str:
    return datetime.fromtimestamp(round(time_s, 3), UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def origin(row: Row) -> Origin:
    return Origin(seconds(row["time"]), float(row["latitude"]), float(row["longitude"]), float(row["depth_km"]))


def read_origins(path: Path) -> dict[str, Origin]:
    return {row["event_id"]: origin(row) for row in read_rows(path)}


def station_code(row: Row) -> str:
    return f"{row['network']}.{row['station']}"


def usable(pick: Row) -> bool:
    return int(pick["weight"]) < 4


def by_event(picks: list[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    for pick in picks:
        groups[pick["event_id"]].append(pick)
    return groups


class Dataset:
    FILES = ("site.toml", "catalog.csv", "stations.csv", "model.csv", "picks.csv")

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.settings = (folder / "site.toml").read_text()
        self.catalog = read_rows(folder / "catalog.csv")
        self.stations = {
            station_code(row): Station(float(row["latitude"]), float(row["longitude"]), float(row["elevation_m"] or 0))
            for row in read_rows(folder / "stations.csv")
        }
        self.model = [Node(*(float(row[column]) for column in Node._fields)) for row in read_rows(folder / "model.csv")]
        self.has_gradients: bool = tomllib.loads(self.settings)["model"].get("interpolation") == "gradient"

    @cached_property
    def picks(self) -> list[Row]:
        return read_rows(self.folder / "picks.csv")

    @cached_property
    def picks_by_event(self) -> dict[str, list[Row]]:
        return by_event(self.picks)

    def has_station(self, pick: Row) -> bool:
        return station_code(pick) in self.stations

    def picks_of(self, events: Iterable[Row]) -> list[Row]:
        ids = {event["event_id"] for event in events}
        return [pick for pick in self.picks if pick["event_id"] in ids]
