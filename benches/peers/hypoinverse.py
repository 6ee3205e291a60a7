"""Writes Hypoinverse's input, runs it, and reads its locations."""

from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from dataset import Dataset, Origin, Row, origin, seconds, station_code, usable
from geometry import distance_km
from timing import Run, run

LAYERS = 20
REACH_KM = 120.0
NEAREST_PICKS = 8

# Weighting and iteration keep their defaults. Only the summary file is written, which is the cheapest output.
COMMANDS = """\
LET 5 2 0 0 0
H71 1 1 3
REP F F
MIN 4
JUN T
ZTR 15 F
POS {vp_vs:.3f}
CRH 1 'model.crh'
STA 'stations.sta'
COP 3
CAR 1
PHS 'picks.arc'
SUM 'events.sum'
LOC
STO
"""


def layers(data: Dataset) -> list[tuple[float, float]]:
    """Each layer's top and P velocity. Gradients become steps, thinner where they are steeper."""
    if not data.has_gradients:
        return [(node.depth_km, node.vp_km_s) for node in data.model]
    spans = list(pairwise(data.model))
    counts = [1] * len(spans)
    for _ in range(LAYERS - 1 - len(spans)):
        errors = [(b.depth_km - a.depth_km) * (b.vp_km_s - a.vp_km_s) / n**2 for (a, b), n in zip(spans, counts)]
        counts[errors.index(max(errors))] += 1
    return [
        (a.depth_km + (b.depth_km - a.depth_km) * step / n, a.vp_km_s + (b.vp_km_s - a.vp_km_s) * (step + 0.5) / n)
        for (a, b), n in zip(spans, counts, strict=True)
        for step in range(n)
    ] + [(data.model[-1].depth_km, data.model[-1].vp_km_s)]


def station_line(data: Dataset, code: str) -> str:
    (network, name), (latitude, longitude, elevation_m) = code.split("."), data.stations[code]
    north = f"{int(abs(latitude)):2}{abs(latitude) % 1 * 60:8.4f}{'S' if latitude < 0 else 'N'}"
    east = f"{int(abs(longitude)):3}{abs(longitude) % 1 * 60:8.4f}{'W' if longitude < 0 else 'E'}"
    return f"{name:5} {network:2}  HHZ  {north}{east}{elevation_m:4.0f}\n"


def near_picks(data: Dataset, event: Row) -> list[Row]:
    """Leaves out what Hypoinverse would give little or no weight, to save it time."""
    picks = [pick for pick in data.picks_by_event[event["event_id"]] if usable(pick) and data.has_station(pick)]
    distances = [distance_km(origin(event), data.stations[station_code(pick)]) for pick in picks]
    reach_km = max([REACH_KM, *sorted(distances)[:NEAREST_PICKS]])
    return [pick for pick, distance in zip(picks, distances, strict=True) if distance <= reach_km]


def event_lines(number: int, picks: list[Row]) -> list[str]:
    minute_s = min(seconds(pick["time"]) for pick in picks) // 60 * 60
    minute = f"{datetime.fromtimestamp(minute_s, UTC):%Y%m%d%H%M}"
    lines = [f"{minute}\n"]
    for pick in picks:
        site, time = f"{pick['station']:5}{pick['network']:2}  HHZ", f"{(seconds(pick['time']) - minute_s) * 100:5.0f}"
        if pick["phase"] == "P":
            lines.append(f"{site} IP {pick['weight']}{minute}{time}\n")
        else:
            lines.append(f"{site}    4{minute}{0:5}{'':7}{time}ES {pick['weight']}\n")
    return [*lines, f"{number:72}\n"]


def summary_origin(line: str) -> Origin:
    minute_s = datetime.strptime(line[:12].replace(" ", "0"), "%Y%m%d%H%M").replace(tzinfo=UTC).timestamp()
    return Origin(
        minute_s + int(line[12:16]) / 100,
        (int(line[16:18]) + int(line[19:23]) / 6000) * (-1 if line[18] == "S" else 1),
        (int(line[23:26]) + int(line[27:31]) / 6000) * (1 if line[26] == "E" else -1),
        int(line[31:36]) / 100,
    )


class Hypoinverse:
    def __init__(self, program: Path, data: Dataset, events: list[Row], folder: Path) -> None:
        self.program, self.events, self.folder = program, events, folder
        self.commands = COMMANDS.format(vp_vs=sum(n.vp_km_s for n in data.model) / sum(n.vs_km_s for n in data.model))
        lines: list[str] = []
        codes: set[str] = set()
        for number, event in enumerate(events, 1):
            picks = near_picks(data, event)
            codes.update(map(station_code, picks))
            lines += event_lines(number, picks) if picks else []
        (folder / "picks.arc").write_text("".join(lines))
        (folder / "stations.sta").write_text("".join(station_line(data, code) for code in sorted(codes)))
        (folder / "model.crh").write_text("MODEL\n" + "".join(f"{vp:5.2f}{top:5.2f}\n" for top, vp in layers(data)))

    def run(self) -> Run:
        (self.folder / "events.sum").unlink(missing_ok=True)
        return run(self.program, cwd=self.folder, stdin=self.commands)

    def origins(self) -> dict[str, Origin]:
        lines = (self.folder / "events.sum").read_text().splitlines()
        return {self.events[int(line[136:146]) - 1]["event_id"]: summary_origin(line) for line in lines}
