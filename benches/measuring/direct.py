"""A daemon that is sent its picks directly, with no broker."""

import http.client
import json
import subprocess
import threading
import time
import urllib.request

from . import catalogue
from .bench import REPEATS, Bench
from .packages import BENCHES
from .running import Daemon

PAGES = 100
REDRAW_S = 4.0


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
    picks = catalogue.count(bench.picks)
    for count, times in seconds.items():
        print(f"{count} pages: {', '.join(f'{picks / each:.0f}' for each in sorted(times))} picks a second")
    with bench.serve(store) as running:
        print(f"restart after a kill: ready in {running.ready_s:.2f} s")
        script = BENCHES.parent / "tests/browser/overview-time.js"
        drawn_ms = subprocess.check_output(["node", script, f"http://{running.address}/"], text=True)
        print(f"overview: drawn in {drawn_ms.strip()} ms")
