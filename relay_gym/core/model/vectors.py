"""Plane geometry on complex numbers."""

import math

from relay_gym.machinery.jit import rule
from relay_gym.numerics import TINY


@rule
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@rule
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@rule
def either(first: bool, a: complex, b: complex) -> complex:
    """Return `a if first else b`. It is written as a sum, so that the compiled code has no
    branch."""
    return a * first + b * (not first)


@rule
def length(vector: complex) -> float:
    return math.sqrt(dot(vector, vector))  # abs() guards against overflow, at five times the cost


@rule
def direction(vector: complex, size: float) -> complex:
    """Return the unit vector along a `vector` of known `size`, or the bisector if that size is
    0."""
    return vector * (1.0 / size) if size > 1e-12 else 1.0 + 0.0j


@rule
def limit(vector: complex, most: float) -> complex:
    """Return `vector`, shortened to length `most` if it is longer."""
    return vector * min(1.0, most / (length(vector) + TINY))


@rule
def polar(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@rule
def from_half_tangent(tangent: float) -> complex:
    """Return the unit vector at angle θ, from tan(θ/2)."""
    return complex(1.0 - tangent * tangent, 2.0 * tangent) * (1.0 / (1.0 + tangent * tangent))


@rule
def half_tangent(unit: complex) -> float:
    """Return tan(θ/2) of a unit vector. It grows with θ all round the circle, and needs no
    trigonometry."""
    return (
        unit.imag / (1.0 + unit.real) if unit.real > -1.0 + 1e-12 else math.copysign(2e6, unit.imag)
    )


@rule
def on_side(vector: complex, side: float) -> complex:
    """Return `vector`, mirrored in the bisector if `side` is negative."""
    return complex(vector.real, vector.imag if side >= 0.0 else -vector.imag)


@rule
def closest_approach(start: complex, end: complex) -> float:
    """Return the least squared distance from the origin to the segment from `start` to `end`."""
    travel = end - start
    share = clip(-dot(start, travel) / (dot(travel, travel) + TINY), 0.0, 1.0)
    nearest = start + travel * share
    return dot(nearest, nearest)
