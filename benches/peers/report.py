"""Lays out the results as Markdown."""

import math
from typing import NamedTuple

COLUMNS = ["Stage", "Peer", "Input", "Peer per CPU s", "Ours per CPU s", "Ratio", "Peer's accuracy", "Our accuracy"]


class Side(NamedTuple):
    cpu_s: float
    accuracy: str


class Comparison(NamedTuple):
    stage: str
    peer_name: str
    amount: int
    unit: str
    peer: Side
    ours: Side

    def cells(self) -> list[str]:
        peer, ours = (self.amount / side.cpu_s if side.cpu_s else math.inf for side in (self.peer, self.ours))
        rates = [f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}" for value in (peer, ours, ours / peer)]
        return [
            self.stage,
            self.peer_name,
            f"{self.amount:,} {self.unit}",
            *rates,
            self.peer.accuracy,
            self.ours.accuracy,
        ]


class Report:
    def __init__(self) -> None:
        self.rows: list[Comparison] = []
        self.notes: list[str] = []

    def __str__(self) -> str:
        table = [COLUMNS, ["---"] * len(COLUMNS), *(row.cells() for row in self.rows)]
        return "\n".join([*(f"| {' | '.join(cells)} |" for cells in table), "", *(f"- {note}" for note in self.notes)])
