"""Distances on the earth, and angles between axes and between mechanisms."""

import math
from typing import NamedTuple

from dataset import Origin, Station

EARTH_RADIUS_KM = 6371.0

Vector = tuple[float, ...]


class Plane(NamedTuple):
    strike: float
    dip: float
    rake: float


def distance_and_azimuth(start: Origin, end: Origin | Station) -> tuple[float, float]:
    """In km, and in degrees east of north."""
    a, b, turn = map(math.radians, (start.latitude, end.latitude, end.longitude - start.longitude))
    east = math.cos(b) * math.sin(turn)
    north = math.cos(a) * math.sin(b) - math.sin(a) * math.cos(b) * math.cos(turn)
    up = math.sin(a) * math.sin(b) + math.cos(a) * math.cos(b) * math.cos(turn)
    return EARTH_RADIUS_KM * math.atan2(math.hypot(east, north), up), math.degrees(math.atan2(east, north)) % 360


def distance_km(start: Origin, end: Origin | Station) -> float:
    return distance_and_azimuth(start, end)[0]


def dot(a: Vector, b: Vector) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def axis(trend_deg: float, plunge_deg: float) -> Vector:
    trend, plunge = math.radians(trend_deg), math.radians(plunge_deg)
    return math.cos(plunge) * math.cos(trend), math.cos(plunge) * math.sin(trend), math.sin(plunge)


def axis_angle_deg(a: Vector, b: Vector) -> float:
    return math.degrees(math.acos(min(1, abs(dot(a, b)))))


def principal_axes(plane: Plane) -> list[Vector]:
    """T, P and null, as a frame that is always of the same hand."""
    along, down = axis(plane.strike, 0), axis(plane.strike + 90, plane.dip)
    normal, rake = axis(plane.strike + 90, plane.dip - 90), math.radians(plane.rake)
    slip = [a * math.cos(rake) - d * math.sin(rake) for a, d in zip(along, down, strict=True)]
    null = tuple(a * math.sin(rake) + d * math.cos(rake) for a, d in zip(along, down, strict=True))
    t, p = (tuple((n + sign * s) / math.sqrt(2) for n, s in zip(normal, slip, strict=True)) for sign in (1, -1))
    return [t, p, null]


def kagan_deg(a: Plane, b: Plane) -> float:
    t, p, null = map(dot, principal_axes(a), principal_axes(b))
    # A half turn about any one axis leaves a double couple as it was.
    trace = max(t + p + null, t - p - null, p - t - null, null - t - p)
    return math.degrees(math.acos(min(1, (trace - 1) / 2)))
