"""Runs each stage beside its peer, on the same input."""

import json
import sys
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from dataset import ORIGIN_COLUMNS, Dataset, Origin, Row, read_origins, read_rows, usable, write_rows
from geometry import Plane
from hypoinverse import Hypoinverse
from installer import Installer
from ours import Ours
from report import Comparison, Report, Side
from scoring import detection, largest_axis_change, location_accuracy, mechanism_accuracy
from streams import last_year, write_streams
from timing import Run, run

REPEATS = 9
QUICK_STRIDE = 16


class Locating(NamedTuple):
    events: int
    peer: Side
    peer_mb: float
    stage_times: list[dict[str, float]]
    replays: list[Run]
    accuracy: str


def planes(rows: list[Row]) -> dict[str, Plane]:
    return {row["event_id"]: Plane(*(float(row[angle]) for angle in Plane._fields)) for row in rows}


def worker(python: Path, script: str, folder: Path, *inputs: Path) -> Any:
    # Results come in a file, since the peers print to the standard output.
    run(python, Path(__file__).with_name(script), *inputs, folder / "peer.json", cwd=folder)
    return json.loads((folder / "peer.json").read_text())


class Stages:
    def __init__(self, program: Path, data: Dataset, scratch: Path, quick: bool) -> None:
        self.program, self.data, self.installer, self.report = program, data, Installer(scratch), Report()
        self.scratch = scratch / "quick" if quick else scratch
        self.stride, self.repeats = (QUICK_STRIDE, 1) if quick else (1, REPEATS)
        self.report.notes.append(
            "Everything runs on one core. A rate is the whole input over the CPU time, whatever share of it is solved."
            + (f" This quick run takes one event in {QUICK_STRIDE}: do not quote it." if quick else "")
        )

    def folder(self, name: str) -> Path:
        (self.scratch / name).mkdir(parents=True, exist_ok=True)
        return self.scratch / name

    def write_picks(self, events: list[Row], path: Path) -> Path:
        return write_rows(path, self.data.picks[0], self.data.picks_of(events))

    @cached_property
    def locating(self) -> Locating:
        """The runs that `locate` and `replay` share."""
        folder, events = self.folder("locate"), self.data.catalog[:: self.stride]
        peer = Hypoinverse(self.installer.hypoinverse(), self.data, events, folder)
        ours, picks = (
            Ours(self.program, self.data, folder, mechanisms=False),
            self.write_picks(events, folder / "picks.csv"),
        )
        runs, stage_times, replays = [], [], []
        # In turns, since the speed of a shared machine wanders.
        for _ in range(self.repeats):
            runs.append(peer.run())
            stage_times.append(ours.time_stages(picks))
            replays.append(ours.replay(picks))
        self.report.notes.append(
            "Hypoinverse: the whole process, reading and writing included, built with `-O2`, on 20 layers. It is "
            "spared the picks of codes 4 to 9, and those over 120 km from the catalogue's epicentre unless among the "
            f"nearest 8. We read every pick. Times are medians of {self.repeats}, taken in turns. Accuracy is the "
            "median difference from the catalogue."
        )
        return Locating(
            len(events),
            Side(median(each.cpu_s for each in runs), location_accuracy(peer.origins(), events)),
            max(each.peak_mb for each in runs),
            stage_times,
            replays,
            location_accuracy(read_origins(ours.out / "events.csv"), events),
        )

    def beside_hypoinverse(self, stage: str, cpu_s: float) -> None:
        runs = self.locating
        self.report.rows.append(
            Comparison(stage, "Hypoinverse 1.40", runs.events, "events", runs.peer, Side(cpu_s, runs.accuracy))
        )

    def locate(self) -> None:
        for stage, parts in {
            "Locating alone": ["locate"],
            "Locating, with reading and tables": ["read", "tables", "locate"],
        }.items():
            totals_s = [sum(times[f"{part}_cpu_s"] for part in parts) for times in self.locating.stage_times]
            self.beside_hypoinverse(stage, median(totals_s))

    def replay(self) -> None:
        replays = self.locating.replays
        self.beside_hypoinverse("Replay without mechanisms", median(each.cpu_s for each in replays))
        self.report.notes.append(
            "Replay: our whole process, against Hypoinverse's locating alone. Peak memory is "
            f"{max(each.peak_mb for each in replays):.0f} MB for us, and at most {self.locating.peer_mb:.0f} MB "
            "for Hypoinverse."
        )

    def mechanisms(self) -> None:
        network = self.data.folder / "mechanisms.csv"
        if not network.exists():
            self.report.notes.append("Mechanisms: left out, since the data folder has no `mechanisms.csv`.")
            return
        folder = self.folder("mechanisms")
        answers = planes([row for row in read_rows(network) if row["quality"] in ("A", "B")][:: self.stride])
        events = [event for event in self.data.catalog if event["event_id"] in answers]
        files = (
            write_rows(folder / "hypocentres.csv", ORIGIN_COLUMNS, events),
            self.write_picks(events, folder / "picks.csv"),
        )
        ours = Ours(self.program, self.data, folder, mechanisms=True)
        our_s = median(ours.time_stages(*files)["mechanisms_cpu_s"] for _ in range(self.repeats))
        ours.replay(*files)
        our_planes = planes(read_rows(ours.out / "mechanisms.csv"))
        peer_s, solved = worker(self.installer.python_with_hash(), "hash_worker.py", folder, self.data.folder, *files)
        peer_planes = {event: Plane(*angles) for event, angles in solved.items()}
        shared = peer_planes.keys() & our_planes.keys()
        self.report.rows.append(
            Comparison(
                "Mechanisms",
                "HASH 1.2",
                len(events),
                "events",
                Side(peer_s, mechanism_accuracy(peer_planes, answers, shared)),
                Side(our_s, mechanism_accuracy(our_planes, answers, shared)),
            )
        )
        self.report.notes.append(
            "Mechanisms: at the catalogue's hypocentres, without imports, reading or ray tables on either side. HASH "
            "runs once, with a 5° grid and 30 trials; the events it refuses for their gaps cost it almost nothing, "
            "and count towards its rate. Accuracy is the median Kagan angle to FPFIT, over the "
            f"{len(shared)} events that both solve."
        )

    def associate(self) -> None:
        folder, events = self.folder("associate"), last_year(self.data)[:: self.stride]
        ours = Ours(self.program, self.data, folder, mechanisms=False)
        regions = {}
        for stream in write_streams(self.data, events, folder):
            print(f"  {stream.name}", file=sys.stderr)
            truth = read_rows(stream.truth)
            times = [ours.time_stages(stream.picks) for _ in range(self.repeats)]
            ours.replay(stream.picks)
            regions[stream.name] = read_rows(ours.out / "regions.csv")
            our_origins = list(read_origins(ours.out / "events.csv").values())
            peer_s, found = worker(self.installer.python, "octo_worker.py", folder, self.data.folder, stream.picks)
            our_s = median(each["associate_cpu_s"] + each["locate_cpu_s"] for each in times)
            self.report.rows.append(
                Comparison(
                    f"Association, {stream.name}",
                    "PyOcto 0.2.2",
                    sum(map(usable, read_rows(stream.picks))),
                    "picks",
                    Side(peer_s, str(detection([Origin(*event) for event in found], truth))),
                    Side(our_s, str(detection(our_origins, truth))),
                )
            )
        ours.replay(self.write_picks(events, folder / "with-ids.csv"))
        change = largest_axis_change(read_rows(ours.out / "regions.csv"), regions["plain"])
        self.report.notes += [
            (
                f"Association: the {len(events)} events of {events[0]['time'][:4]} without their ids, as they are "
                "(plain), with a false pick for each true one within a minute of its event (false), and 10 s apart "
                "(squeezed). Both sides associate and locate, without imports, reading or travel-time tables. Only "
                "picks of codes 0 to 3 are counted. PyOcto runs once, and is given only those picks, their stations "
                "and the catalogue's area. A match is one to one, within 3 s and 15 km; recall is over events with 8 "
                "such picks or more."
            ),
            f"The largest change in our regions' axes when the ids are removed: {change}.",
        ]
