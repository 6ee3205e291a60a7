"""Scores results against the network's answers, by the same rules for a peer and for us."""

import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

from dataset import Origin, Row, origin
from geometry import Plane, axis, axis_angle_deg, distance_km, kagan_deg

MATCH_S = 3.0
MATCH_KM = 15.0
FINDABLE_PICKS = 8


class Detection(NamedTuple):
    precision: float
    recall: float

    def __str__(self) -> str:
        f1 = statistics.harmonic_mean(self)
        return f"F1 {f1:.3f} (precision {self.precision:.3f}, recall {self.recall:.3f})"


def median(values: Iterable[float]) -> float:
    return statistics.median(list(values) or [math.nan])


def location_accuracy(found: dict[str, Origin], catalog: list[Row]) -> str:
    pairs = [(found[event["event_id"]], origin(event)) for event in catalog if event["event_id"] in found]
    epicentre_km = median(distance_km(a, b) for a, b in pairs)
    depth_km = median(abs(a.depth_km - b.depth_km) for a, b in pairs)
    return f"{len(pairs) / len(catalog):.1%} located; {epicentre_km:.2f} km, {depth_km:.2f} km in depth"


def mechanism_accuracy(found: dict[str, Plane], answers: dict[str, Plane], shared: set[str]) -> str:
    angle = median(kagan_deg(found[event], answers[event]) for event in shared)
    return f"{len(found)} of {len(answers)} solved; {angle:.1f}°"


def detection(found: list[Origin], truth: list[Row]) -> Detection:
    """Pairs events one to one, the nearest in time first."""
    candidates = sorted(
        (abs(a.time_s - b.time_s), i, j)
        for j, b in enumerate(map(origin, truth))
        for i, a in enumerate(found)
        if abs(a.time_s - b.time_s) <= MATCH_S and distance_km(a, b) <= MATCH_KM
    )
    pairs: dict[int, int] = {}
    for _, i, j in candidates:
        if i not in pairs and j not in pairs.values():
            pairs[i] = j
    findable = {j for j, event in enumerate(truth) if int(event["usable_picks"]) >= FINDABLE_PICKS}
    return Detection(len(pairs) / max(1, len(found)), len(findable & set(pairs.values())) / max(1, len(findable)))


def largest_axis_change(before: list[Row], after: list[Row]) -> str:
    """Compares two `regions.csv`."""
    regions = {row["region"]: row for row in after if row["p_trend"]}
    changes, lost = [], []
    for old in (row for row in before if row["p_trend"]):
        if old["region"] not in regions:
            lost.append(old["region"])
            continue
        for name in "pt":
            a, b = (axis(float(r[f"{name}_trend"]), float(r[f"{name}_plunge"])) for r in (old, regions[old["region"]]))
            changes.append((axis_angle_deg(a, b), f"{name.upper()} of `{old['region']}`"))
    largest = ["{:.1f}° ({})".format(*max(changes))] if changes else []
    return "; ".join(largest + [f"`{region}` has no axes without ids" for region in lost]) or "no region has axes"
