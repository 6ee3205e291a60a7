"""Runs the program on a site in a scratch folder."""

import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from . import catalogue
from .packages import Packages
from .running import Daemon, wait_until

REPEATS = 3
COPIES = 10
# The last event would otherwise stay open for half a minute.
SETTLE_SOON = "[events]\nsettle_s = 1"


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return int(free.getsockname()[1])


class Bench:
    def __init__(self, program: Path, data: Path, scratch: Path, events: int | None = None) -> None:
        self.program, self.data, self.scratch, self.picks = program, data, scratch, data / "picks.csv"
        self.base = (data / "site.toml").read_text()
        self.stations = scratch / "stations.csv"
        self.packages = Packages(scratch / "packages")
        scratch.mkdir(exist_ok=True)
        for name in ("stations.csv", "model.csv"):
            shutil.copyfile(data / name, scratch / name)
        if events:
            self.picks = self.subset(events)

    def subset(self, events: int) -> Path:
        rows = list(catalogue.subset(self.picks, events))
        return catalogue.write(self.scratch / f"events-{events}.csv", rows)

    def copies(self, times: int = COPIES) -> list[Path]:
        return catalogue.copies(self.picks, times, self.scratch)

    def settings(self, more: str = "") -> Path:
        path = self.scratch / "site.toml"
        path.write_text(f"{self.base}\n{more}")
        return path

    def run(self, *args: str | Path) -> Cost:
        launcher = [sys.executable, "-I", "-S", str(Path(__file__).with_name("cost.py"))]
        done = subprocess.run([*launcher, self.program, *args], capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{done.stderr}failed: {self.program} {' '.join(map(str, args))}")
        return Cost(*map(float, done.stdout.split()))

    def replay(self, *picks: Path, more: str = "") -> Cost:
        return self.run("replay", "--config", self.settings(more), "--out", self.scratch / "out", *picks)

    @contextmanager
    def serve(self, store: Path, more: str = SETTLE_SOON) -> Iterator[Daemon]:
        address, log = f"127.0.0.1:{free_port()}", self.scratch / "daemon.log"
        settings = self.settings(f"[server]\nlisten = '{address}'\n[store]\npath = '{store}'\n{more}")

        def is_ready() -> bool:
            if child.poll() is not None:
                sys.exit(f"{log.read_text()}the daemon did not start")
            try:
                Daemon(child.pid, address, 0).get("/readyz")
            except OSError:
                return False
            return True

        started = time.monotonic()
        with (
            log.open("w") as errors,
            subprocess.Popen([self.program, "serve", "--config", settings], stderr=errors) as child,
        ):
            try:
                wait_until(is_ready, "the daemon to be ready", 0.01)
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
