"""The commands that work on files."""

import statistics

from . import catalogue
from .bench import REPEATS, Bench


def replay(bench: Bench) -> None:
    off = "[mechanisms]\nenabled = false\n"
    variants = {"axes only": off + "[alerts]\nenabled = false", "with alerts": off, "with mechanisms too": ""}
    cpu_s = []
    # In turns, since the speed of a shared machine wanders.
    rounds = [[bench.replay(bench.picks, more=more) for more in variants.values()] for _ in range(REPEATS)]
    for name, costs in zip(variants, zip(*rounds, strict=True), strict=True):
        cpu_s.append(statistics.median(cost.cpu_s for cost in costs))
        each = ", ".join(f"{cost.cpu_s:.2f}" for cost in costs)
        print(f"replay, {name}: {cpu_s[-1]:.2f} CPU s ({each}), {max(cost.peak_mb for cost in costs):.0f} MB")
    solved = catalogue.count(bench.scratch / "out/mechanisms.csv")
    print(f"mechanisms: {solved / (cpu_s[2] - cpu_s[1]):.0f} events per CPU s")


def calibrate(bench: Bench) -> None:
    for files in ([bench.picks], bench.copies()):
        cost = bench.run(
            "calibrate", "--config", bench.settings(), "--out", bench.scratch / f"{len(files)}.toml", *files
        )
        print(f"calibrate, {len(files)} times the events: {cost.cpu_s:.1f} CPU s, {cost.peak_mb:.0f} MB")
