"""Associates one stream with PyOcto, inside the peers' environment.

octo_worker.py DATA_FOLDER PICKS OUT
"""

import json
import sys
import time
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

from dataset import Dataset, Origin, origin, read_rows, seconds, station_code, usable

# Imported by name, so that type checking needs neither.
pandas, pyocto = import_module("pandas"), import_module("pyocto")

MARGIN_DEG = 0.2
DEEPEST_KM = 60.0
TABLE_STEP_KM = 1.0
TABLE_REACH_KM = 1000.0
# A good balance of speed and F1 over the three Mendocino streams, from trials on a tenth of their events.
MODEL = {"tolerance": 1.0, "association_cutoff_distance": 150.0}
# The network picks few S waves, so none is required.
SEARCH = {"time_before": 60.0, "n_picks": 8, "n_p_picks": 4, "n_s_picks": 0, "n_p_and_s_picks": 0}


def velocity_model(data: Dataset, table: Path) -> Any:
    nodes = data.model
    if not data.has_gradients:
        # It interpolates between nodes, so each layer needs one at its bottom too.
        bottoms = [above._replace(depth_km=below.depth_km - 0.001) for above, below in pairwise(nodes)]
        nodes = sorted(nodes + bottoms)
    frame = pandas.DataFrame(nodes, columns=["depth", "vp", "vs"])
    pyocto.VelocityModel1D.create_model(frame, TABLE_STEP_KM, TABLE_REACH_KM, 2 * DEEPEST_KM, table)
    return pyocto.VelocityModel1D(table, **MODEL)


def associate(data: Dataset, stream: Path, table: Path) -> tuple[float, list[Origin]]:
    rows = [row for row in read_rows(stream) if usable(row) and data.has_station(row)]
    picks = pandas.DataFrame(
        [(station_code(row), row["phase"], seconds(row["time"])) for row in rows], columns=["station", "phase", "time"]
    )
    stations = pandas.DataFrame(
        [(code, *data.stations[code]) for code in sorted(set(map(station_code, rows)))],
        columns=["id", "latitude", "longitude", "elevation"],
    )
    _, latitudes, longitudes, _ = zip(*map(origin, data.catalog), strict=True)
    area = [(min(values) - MARGIN_DEG, max(values) + MARGIN_DEG) for values in (latitudes, longitudes)]
    associator = pyocto.OctoAssociator.from_area(
        *area, (0.0, DEEPEST_KM), velocity_model(data, table), n_threads=1, **SEARCH
    )
    associator.transform_stations(stations)
    started_s = time.process_time()
    events, _ = associator.associate(picks, stations)
    cpu_s = time.process_time() - started_s
    if events.empty:
        return cpu_s, []
    events = associator.transform_events(events)
    return cpu_s, [Origin(row.time, row.latitude, row.longitude, row.depth) for row in events.itertuples()]


def main() -> None:
    folder, stream, out = map(Path, sys.argv[1:])
    out.write_text(json.dumps(associate(Dataset(folder), stream, out.with_name("travel-times"))))


if __name__ == "__main__":
    main()
