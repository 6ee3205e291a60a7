"""Solves mechanisms with HASH, inside the peers' environment.

hash_worker.py DATA_FOLDER HYPOCENTRES PICKS OUT

It calls the Fortran routines as HASH's second example driver does. hashwrap's own driver would add Python's time to
HASH's, builds the table on every call, and stops at the first event that it refuses.
"""

import json
import random
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from dataset import Dataset, Origin, Row, by_event, read_origins, read_rows, station_code, usable
from geometry import Plane, distance_and_azimuth

# Imported by name, so that type checking needs neither.
numpy, fortran = import_module("numpy"), import_module("hashwrap.libhashpy")

GRID_DEG = 5.0
TRIALS = 30
DEPTH_ERROR_KM = 1.0
# The rest are the values of HASH's examples.
REACH_KM = 120.0
MIN_POLARITIES = 8
MAX_AZIMUTH_GAP_DEG = 90
MAX_TAKEOFF_GAP_DEG = 60
WRONG_SHARE = 0.1
CLOSE_DEG = 45.0
MULTIPLE_PROBABILITY = 0.25
# The size of its arrays of picks, of trials and of acceptable mechanisms.
CAPACITY = 500


class Reading(NamedTuple):
    distance_km: float
    azimuth_deg: float
    sign: int
    emergent: int


def readings(data: Dataset, source: Origin, picks: list[Row]) -> list[Reading]:
    """The best-timed polarity of each station within reach."""
    found: dict[str, Reading] = {}
    for pick in sorted(picks, key=lambda pick: pick["weight"]):
        code = station_code(pick)
        if pick["phase"] == "P" and pick["polarity"] and usable(pick) and code in data.stations:
            sign, emergent = 1 if pick["polarity"] == "up" else -1, int(pick["onset"] != "impulsive")
            found.setdefault(code, Reading(*distance_and_azimuth(source, data.stations[code]), sign, emergent))
    return [reading for reading in found.values() if reading.distance_km <= REACH_KM]


def build_table(data: Dataset, path: Path) -> None:
    path.write_text("".join(f"{node.depth_km} {node.vp_km_s}\n" for node in data.model))
    # Fortran keeps only 100 characters of a file's name.
    fortran.mk_table_add(1, path.name)


def solve(depth_km: float, seen: list[Reading], draw: random.Random) -> Plane | None:
    count = len(seen)
    if count < MIN_POLARITIES:
        return None
    deepest_km = float(fortran.angtable.deptab[-1])
    azimuths, takeoffs = (numpy.zeros((CAPACITY, CAPACITY), "float32", order="F") for _ in range(2))
    distances, azimuths[:count, 0], signs, qualities = zip(*seen, strict=True)
    azimuths[:count, :TRIALS] = azimuths[:count, :1]
    for trial in range(TRIALS):
        trial_km = min(max(draw.gauss(depth_km, DEPTH_ERROR_KM if trial else 0), 0), deepest_km)
        takeoffs[:count, trial] = [fortran.get_tts(1, distance, trial_km)[0] for distance in distances]
    azimuth_gap, takeoff_gap = fortran.get_gap(azimuths[:count, 0], takeoffs[:count, 0])
    if azimuth_gap > MAX_AZIMUTH_GAP_DEG or takeoff_gap > MAX_TAKEOFF_GAP_DEG:
        return None
    extra, total = (max(round(count * share), 2) for share in (WRONG_SHARE / 2, WRONG_SHARE))
    found, *_, normals, slips = fortran.focalmc(
        azimuths, takeoffs, signs, qualities, TRIALS, GRID_DEG, CAPACITY, extra, total
    )
    solutions, *angles, _, _ = fortran.mech_prob(normals[:, :found], slips[:, :found], CLOSE_DEG, MULTIPLE_PROBABILITY)
    return Plane(*(float(angle[0]) for angle in angles)) if solutions else None


def main() -> None:
    folder, hypocentres, picks_file, out = map(Path, sys.argv[1:])
    data, sources, draw = Dataset(folder), read_origins(hypocentres), random.Random(1)
    picks = by_event(read_rows(picks_file))
    seen = {event: readings(data, source, picks[event]) for event, source in sources.items()}
    build_table(data, Path("model.vz"))
    started_s = time.process_time()
    planes = {event: solve(source.depth_km, seen[event], draw) for event, source in sources.items()}
    cpu_s = time.process_time() - started_s
    out.write_text(json.dumps([cpu_s, {event: plane for event, plane in planes.items() if plane}]))


if __name__ == "__main__":
    main()
