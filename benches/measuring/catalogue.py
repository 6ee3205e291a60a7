"""Makes smaller and larger inputs from the real ones."""

import csv
import math
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

Row = dict[str, str]

# About 200 m: a site of its own, at which the original's times still fit.
MOVE_DEG = 0.002


def read(path: Path) -> Iterator[Row]:
    with path.open(newline="") as source:
        yield from csv.DictReader(source)


def write(path: Path, rows: Iterable[Row]) -> Path:
    rows = iter(rows)
    first = next(rows)
    with path.open("w", newline="") as target:
        writer = csv.DictWriter(target, list(first))
        writer.writeheader()
        writer.writerow(first)
        writer.writerows(rows)
    return path


def count(path: Path) -> int:
    return len(path.read_bytes().splitlines()) - 1


def subset(picks: Path, events: int) -> Iterator[Row]:
    """Evenly spaced events, since the network grew over the years."""
    ids = list(dict.fromkeys(row["event_id"] for row in read(picks)))
    kept = {ids[index * len(ids) // events] for index in range(events)}
    return (row for row in read(picks) if row["event_id"] in kept)


def copies(picks: Path, times: int, folder: Path) -> list[Path]:
    """The catalogue again and again under other ids, with the time between events shortened to fit them in."""
    rows = [(row, datetime.fromisoformat(row["time"])) for row in read(picks)]
    starts = {row["event_id"]: at for row, at in reversed(rows)}
    first, last = min(at for _, at in rows), max(at for _, at in rows)

    def moved(copy: int) -> Iterator[Row]:
        for row, at in rows:
            start = starts[row["event_id"]]
            time = first + ((last - first) * copy + (start - first)) / times + (at - start)
            yield row | {"event_id": f"{row['event_id']}-{copy}", "time": time.isoformat()}

    return [write(folder / f"copy-{copy}.csv", moved(copy)) for copy in range(times)]


def at_more_stations(table: Path, times: int) -> Iterator[Row]:
    """Each station or pick under several codes. A station's copies stand in a ring around it."""
    for row in read(table):
        for copy in range(times):
            changes = {"station": f"{row['station']}X{copy}"}
            if "latitude" in row:
                angle = math.tau * copy / times
                changes["latitude"] = f"{float(row['latitude']) + MOVE_DEG * math.cos(angle):.5f}"
                changes["longitude"] = f"{float(row['longitude']) + MOVE_DEG * math.sin(angle):.5f}"
            yield row | changes


def acceptable(picks: Path, stations: Path) -> Iterator[Row]:
    """Without repeats and unknown stations, so that each pick adds one to its event's count."""
    known = {(row["network"], row["station"]) for row in read(stations)}
    seen: set[tuple[str, ...]] = set()
    for row in read(picks):
        values = tuple(row.values())
        if (row["network"], row["station"]) in known and values not in seen:
            seen.add(values)
            yield row
