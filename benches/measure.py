"""Measures the speed and memory figures of docs/performance.md, on Linux.

python3 benches/measure.py target/release/firstmotion ../shared/data/mendocino [replay calibrate daemon pages]
"""

import csv
import http.client
import json
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

REPEATS = 3
COPIES = 10
PAGES = 100
REDRAW_S = 4.0


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


class Daemon(NamedTuple):
    pid: int
    address: str
    ready_s: float

    def get(self, path: str) -> bytes:
        with urllib.request.urlopen(f"http://{self.address}{path}") as answer:
            return bytes(answer.read())

    def resident_mb(self) -> float:
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

    def wait_until_idle(self) -> None:
        while any(json.loads(self.get("/v1/status"))[work] for work in ("open_events", "mechanisms_waiting")):
            time.sleep(0.1)


class Bench:
    def __init__(self, program: Path, data: Path, scratch: Path) -> None:
        self.program, self.scratch, self.picks = program, scratch, data / "picks.csv"
        self.base = (data / "site.toml").read_text()
        for name in ("stations.csv", "model.csv"):
            shutil.copy(data / name, scratch)

    def settings(self, more: str = "") -> Path:
        path = self.scratch / "site.toml"
        path.write_text(f"{self.base}\n{more}")
        return path

    def run(self, *args: str | Path) -> Cost:
        child = subprocess.Popen([self.program, *args], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"failed: {child.args!r}")
        return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)

    def copies(self) -> list[Path]:
        """The catalogue again and again under other ids, with the time between events shortened to fit them in."""
        with self.picks.open() as source:
            rows = list(csv.DictReader(source))
        times = [datetime.fromisoformat(row["time"]) for row in rows]
        starts = {row["event_id"]: at for row, at in zip(reversed(rows), reversed(times), strict=True)}
        first, span = min(times), max(times) - min(times)
        paths = [self.scratch / f"copy-{copy}.csv" for copy in range(COPIES)]
        for copy, path in enumerate(paths):
            with path.open("w") as target:
                writer = csv.DictWriter(target, list(rows[0]))
                writer.writeheader()
                for row, at in zip(rows, times, strict=True):
                    start = starts[row["event_id"]]
                    moved = first + (span * copy + (start - first)) / COPIES + (at - start)
                    writer.writerow(row | {"event_id": f"{row['event_id']}-{copy}", "time": moved.isoformat()})
        return paths

    @contextmanager
    def serve(self, store: Path) -> Iterator[Daemon]:
        with socket.create_server(("127.0.0.1", 0)) as free:
            address = f"127.0.0.1:{free.getsockname()[1]}"
        settings = self.settings(f"[server]\nlisten = '{address}'\n[store]\npath = '{store}'\n[events]\nsettle_s = 1")
        started = time.monotonic()
        with subprocess.Popen([self.program, "serve", "--config", settings], stderr=subprocess.DEVNULL) as child:
            while child.poll() is None:
                try:
                    Daemon(child.pid, address, 0).get("/readyz")
                    break
                except OSError:
                    time.sleep(0.01)
            try:
                yield Daemon(child.pid, address, time.monotonic() - started)
            finally:
                child.kill()

    def send(self, daemon: Daemon, picks: Path) -> float:
        """Returns the seconds until every pick is acknowledged."""
        started = time.monotonic()
        self.run("send", "--config", self.scratch / "site.toml", picks)
        elapsed = time.monotonic() - started
        daemon.wait_until_idle()
        return elapsed


def replay(bench: Bench) -> None:
    off = "[mechanisms]\nenabled = false\n"
    variants = {"axes only": off + "[alerts]\nenabled = false", "with alerts": off, "with mechanisms too": ""}
    out, cpu_s = bench.scratch / "out", []
    # In turns, since the speed of a shared machine wanders.
    rounds = [
        [bench.run("replay", "--config", bench.settings(more), "--out", out, bench.picks) for more in variants.values()]
        for _ in range(REPEATS)
    ]
    for name, costs in zip(variants, zip(*rounds, strict=True), strict=True):
        cpu_s.append(statistics.median(cost.cpu_s for cost in costs))
        each = ", ".join(f"{cost.cpu_s:.2f}" for cost in costs)
        print(f"replay, {name}: {cpu_s[-1]:.2f} CPU s ({each}), {max(cost.peak_mb for cost in costs):.0f} MB")
    solved = len((out / "mechanisms.csv").read_text().splitlines()) - 1
    print(f"mechanisms: {solved / (cpu_s[2] - cpu_s[1]):.0f} events per CPU s")


def calibrate(bench: Bench) -> None:
    for files in ([bench.picks], bench.copies()):
        cost = bench.run(
            "calibrate", "--config", bench.settings(), "--out", bench.scratch / f"{len(files)}.toml", *files
        )
        print(f"calibrate, {len(files)} times the events: {cost.cpu_s:.1f} CPU s, {cost.peak_mb:.0f} MB")


def daemon(bench: Bench) -> None:
    with bench.serve(bench.scratch / "long") as running:
        for copy, picks in enumerate(bench.copies(), 1):
            print(f"daemon, copy {copy}: sent in {bench.send(running, picks):.1f} s, {running.resident_mb():.0f} MB")


def act_as_page(running: Daemon, stop: threading.Event, regions: list[str], offset_s: float) -> None:
    """Makes an open overview's requests: the stream of updates, and each card's sphere again and again."""

    def follow() -> None:
        with urllib.request.urlopen(f"http://{running.address}/v1/updates") as updates:
            while not stop.is_set():
                updates.read1(1 << 20)

    def redraw(region: str) -> None:
        connection, wait_s = http.client.HTTPConnection(running.address), offset_s
        while not stop.wait(wait_s):
            connection.request("GET", f"/v1/figure.svg?kind=pattern&region={region}&window=count&small=true")
            connection.getresponse().read()
            wait_s = REDRAW_S

    threading.Thread(target=follow, daemon=True).start()
    for region in regions:
        threading.Thread(target=redraw, args=[region], daemon=True).start()


def pages(bench: Bench) -> None:
    seconds: dict[int, list[float]] = {0: [], PAGES: []}
    for index, count in enumerate([0, PAGES] * REPEATS):
        store, stop = bench.scratch / f"store-{index}", threading.Event()
        with bench.serve(store) as running:
            regions = [region["region"] for region in json.loads(running.get("/v1/regions"))["regions"]]
            for page in range(count):
                act_as_page(running, stop, regions, REDRAW_S * page / count)
            time.sleep(1)
            seconds[count].append(bench.send(running, bench.picks))
            stop.set()
            # The pages must have hung up before the daemon is killed.
            time.sleep(REDRAW_S)
    picks = len(bench.picks.read_text().splitlines()) - 1
    for count, times in seconds.items():
        print(f"{count} pages: {', '.join(f'{picks / each:.0f}' for each in sorted(times))} picks a second")
    with bench.serve(store) as running:
        print(f"restart after a kill: ready in {running.ready_s:.2f} s")
        script = Path(__file__).parent.parent / "tests/browser/overview-time.js"
        drawn_ms = subprocess.check_output(["node", script, f"http://{running.address}/"], text=True)
        print(f"overview: drawn in {drawn_ms.strip()} ms")


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    stages: list[Callable[[Bench], None]] = [replay, calibrate, daemon, pages]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), Path(scratch))
        for stage in stages:
            if stage.__name__ in sys.argv[3:] or len(sys.argv) == 3:
                stage(bench)


if __name__ == "__main__":
    main()
