"""What ten times the events, the stations, the regions or the subscribers cost."""

import json
import time
import tomllib
from pathlib import Path

from . import catalogue
from .bench import Bench, Cost
from .running import wait_until

TIMES = 10
# Enough to fill the busy regions' windows and start their alerts, which make later events dearer than the first.
EVENTS = 1_000
FEWER_EVENTS = 400
STREAMS = 10


def report(what: str, small: Cost, large: Cost, fixed: Cost, fixed_name: str) -> None:
    """A fixed cost would hide growth that is faster than the job's, so each ratio is also given without it."""
    print(f"scaling, {what}:")
    for unit, digits, one, ten, base in zip(("CPU s", "MB"), (2, 0), small, large, fixed, strict=True):
        # A difference that is lost in the noise gives no ratio.
        net = f"x{(ten - base) / (one - base):.1f}" if one > 1.05 * base else "too little to tell"
        both = f"{one:.{digits}f} to {ten:.{digits}f} {unit}, x{ten / one:.1f}"
        print(f"  {both}; beyond the {base:.{digits}f} of {fixed_name}, {net}")


def more_regions(settings: str) -> str:
    """Each box again and again, a little further north, so that every copy has about the original's events."""
    tables = []
    for region in tomllib.loads(settings)["region"]:
        for copy in range(1, TIMES):
            latitude = [edge + copy * catalogue.MOVE_DEG for edge in region["latitude"]]
            moved = region | {"name": f"{region['name']}-{copy}", "latitude": latitude}
            tables += ["[[region]]", *(f"{key} = {json.dumps(value)}" for key, value in moved.items())]
    return "\n".join(tables)


def with_more_stations(bench: Bench, picks: Path) -> Cost:
    dense = Bench(bench.program, bench.data, bench.scratch / "dense")
    catalogue.write(dense.stations, catalogue.at_more_stations(bench.stations, TIMES))
    return dense.replay(catalogue.write(dense.scratch / "picks.csv", catalogue.at_more_stations(picks, TIMES)))


def with_streams(bench: Bench, picks: Path, streams: int) -> tuple[Cost, int]:
    """Also returns the number of updates delivered, since a stream that falls behind is sent fewer."""
    with (
        bench.serve(bench.scratch / f"streams-{streams}") as running,
        bench.packages.client("subscriber", running.address, streams) as subscriber,
    ):
        wait_until(lambda: running.metric("subscribers").get("origins", 0) == streams, "the subscribers")
        bench.send(running, picks)
        # The last event's mechanism is counted as waiting only after the next commit.
        time.sleep(1)
        running.wait_until_idle()
        updates = len(subscriber.finish())
        return Cost(running.cpu_s(), running.peak_mb()), updates


def scaling(bench: Bench) -> None:
    available = len({row["event_id"] for row in catalogue.read(bench.picks)})
    events, fewer_events = min(EVENTS, available), min(FEWER_EVENTS, available)
    picks, fewer = bench.subset(events), bench.subset(fewer_events)
    start = (bench.replay(bench.subset(1)), "one event")

    copies = catalogue.copies(picks, TIMES, bench.scratch)
    report(f"{events} to {TIMES * events} events", bench.replay(copies[0]), bench.replay(*copies), *start)

    stations = catalogue.count(bench.stations)
    what = f"{stations} to {TIMES * stations} stations, on {fewer_events} events"
    report(what, bench.replay(fewer), with_more_stations(bench, fewer), *start)

    regions = len(tomllib.loads(bench.base)["region"])
    what = f"{regions} to {TIMES * regions} regions, on {events} events"
    report(what, bench.replay(picks), bench.replay(picks, more=more_regions(bench.base)), *start)

    (alone, _), (small, few), (large, many) = (with_streams(bench, picks, n) for n in (0, STREAMS, TIMES * STREAMS))
    what = f"{STREAMS} to {TIMES * STREAMS} subscribers ({few} to {many} updates), on {events} events"
    report(what, small, large, alone, "no subscribers")
