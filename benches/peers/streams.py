"""Makes the streams of picks without event ids, and their true catalogues, from the catalogue's last year."""

import random
from pathlib import Path
from typing import NamedTuple

from dataset import ORIGIN_COLUMNS, Dataset, Row, seconds, station_code, timestamp, usable, write_rows

SEED = 1
FALSE_WITHIN_S = 60.0
SQUEEZED_S = 10.0


class Stream(NamedTuple):
    name: str
    picks: Path
    truth: Path


def last_year(data: Dataset) -> list[Row]:
    year = max(event["time"] for event in data.catalog)[:4]
    return sorted((event for event in data.catalog if event["time"].startswith(year)), key=lambda event: event["time"])


def false_picks(data: Dataset, events: list[Row]) -> list[Row]:
    """One for each usable pick, near its event in time: spread over the year they would interfere with nothing."""
    true = [pick for pick in data.picks_of(events) if usable(pick)]
    active = list({station_code(pick): pick for pick in true if data.has_station(pick)}.values())
    origins_s = {event["event_id"]: seconds(event["time"]) for event in events}
    draw = random.Random(SEED)
    return [
        draw.choice(active)
        | {
            "phase": draw.choice("PS"),
            "time": timestamp(origins_s[pick["event_id"]] + draw.uniform(-FALSE_WITHIN_S, FALSE_WITHIN_S)),
            "polarity": "",
            "onset": "",
            "weight": "0",
        }
        for pick in true
    ]


def squeezed(rows: list[Row], events: list[Row]) -> list[Row]:
    start_s = seconds(events[0]["time"])
    shifts_s = {
        event["event_id"]: start_s + index * SQUEEZED_S - seconds(event["time"]) for index, event in enumerate(events)
    }
    return [row | {"time": timestamp(seconds(row["time"]) + shifts_s[row["event_id"]])} for row in rows]


def write_streams(data: Dataset, events: list[Row], folder: Path) -> list[Stream]:
    picks = data.picks_of(events)
    truth = [
        event | {"usable_picks": str(sum(map(usable, data.picks_by_event[event["event_id"]])))} for event in events
    ]
    cases = {
        "plain": (picks, truth),
        "false": (picks + false_picks(data, events), truth),
        "squeezed": (squeezed(picks, events), squeezed(truth, events)),
    }
    columns = [column for column in picks[0] if column != "event_id"]
    return [
        Stream(
            name,
            write_rows(folder / f"{name}.csv", columns, sorted(rows, key=lambda row: seconds(row["time"]))),
            write_rows(folder / f"{name}-truth.csv", [*ORIGIN_COLUMNS, "usable_picks"], answers),
        )
        for name, (rows, answers) in cases.items()
    ]
