"""The hostile trial through a `Pilot` in three dimensions, in a world that is not the simulator's.

That world goes on past the survey's edge and under its holes, with towers in both. The policy dives
in any direction, and in half of the flights a fault sets in.
"""

import cmath
import contextlib
import math
from collections import Counter, deque
from typing import Any
from unittest import mock

import joblib
import numpy as np
from terrain_trial import TOLD_OF, drawn_scenario

import relay_gym
from relay_gym.core.kernels import flight
from relay_gym.robot.reachable import Reachable
from relay_gym.robot.space import SpatialSenses

CALLS, _PARTS = 400, 4
CHECKS = ("pose", "velocity", "map")
FAULTS = ("deaf", "turned velocity", "weak climb", "late", "blind")
_SIDE, _BEYOND = 160, 64  # m, of the survey and of the world round it


def _world(rng: np.random.Generator) -> tuple[np.ndarray, relay_gym.Terrain]:
    blocks = (_SIDE + 2 * _BEYOND) // 16
    towers = rng.uniform(8, 60, (blocks, blocks)) * (rng.random((blocks, blocks)) < 0.3)
    towers[blocks // 2 - 2 : blocks // 2 + 2, blocks // 2 - 2 : blocks // 2 + 2] = 0
    survey = np.where((towers > 0) & (rng.random(towers.shape) < 0.2), np.nan, towers)
    true, survey = (np.kron(x, np.ones((16, 16))) for x in (towers, survey))
    survey = survey[_BEYOND:-_BEYOND, _BEYOND:-_BEYOND][::-1]
    return true, relay_gym.load_terrain(survey, cell=1, nodata="nan")


def _flight(seed: int, without: str | None) -> Counter[str]:
    rng, counts = np.random.default_rng(seed), Counter[str]()
    (surface, terrain), drawn = _world(rng), drawn_scenario(rng)
    part = drawn.dt / _PARTS
    ranges = {name: ends for name, ends in drawn.randomize.items() if name not in TOLD_OF[1:]}
    s = drawn.replace(terrain=terrain, randomize=ranges, dead_time=drawn.dead_time // part * part)
    true = {name: rng.choice(s.span(name)) for name in (*ranges, "lag", "relay_accel", "wind")}
    errors = rng.uniform(0, 8, 2) * (rng.random() < 0.5)
    told = errors * (without != "pose")
    s = s.replace(position_error=told[0], height_error=told[1])
    off, off_z = cmath.rect(errors[0], rng.uniform(0, math.tau)), errors[1] * rng.choice([1, 1, -1])
    faults = FAULTS[:2] if without == "velocity" else [*FAULTS, *[""] * len(FAULTS)]
    fault, onset = rng.choice(faults), rng.integers(0, CALLS // 2)
    action = np.zeros(4)
    pilot = relay_gym.Pilot(lambda _: action, s, role="direct")
    # Without the map's check, the fence goes too.
    terrain.tables.frame["fenced"] = without != "map"
    here, z, moving, rising, wind = 0j, 45.0, 0j, 0j, 0j
    sent, time = deque([(0j, 0j)] * round(s.dead_time / part)), 0.0
    for call in range(CALLS):
        if rng.random() < 0.02 or not call:
            aim = cmath.rect(1, rng.uniform(0, math.tau))
            action[:3] = aim.real, aim.imag, rng.choice([-1, -1, 0])
        broken = fault if call >= onset else ""
        measured = (moving + wind) * (-1 if broken == "turned velocity" else 1)
        east, north, up, _ = pilot.step(
            time,
            [[math.nan if broken == "blind" else 0.0, 0.0]],
            position=[(here + off).real, (here + off).imag, z + off_z],
            velocity=[measured.real, measured.imag, rising.real],
            heading_deg=0,
            weakest_link=0.5,
        )
        ok, wind, least = pilot.status == "ok", aim * true["wind"], math.inf
        counts.update(calls=1, ok=ok)
        for k in range(_PARTS * (3 if broken == "late" and rng.random() < 0.1 else 1)):
            sent.append((complex(east, north), complex(up)))
            level, lift = sent.popleft()
            level, lift = (moving, rising) if broken == "deaf" else (level, lift)
            lift *= 0.3 if broken == "weak climb" and lift.real > 0 else 1
            moved, moving = flight(moving, level, true["lag"], true["relay_accel"], part)
            rose, rising = flight(rising, lift, true["lag"], true["relay_accel"], part)
            here, z, time = here + moved + wind * part, z + rose.real, time + part
            cell = [
                min(max(int(x + len(surface) / 2), 0), len(surface) - 1)
                for x in (here.imag, here.real)
            ]
            least = min(least, z - surface[cell[0], cell[1]]) if k < _PARTS else least
        if ok and least < s.span("safe_distance")[0]:
            counts["collided"] += 1
    return counts


def _flights(seeds: range, without: str | None) -> Counter[str]:
    unchecked: dict[str, Any] = {
        "velocity": mock.patch.object(Reachable, "admits", lambda *_: True),
        "map": mock.patch.object(SpatialSenses, "_out_of_bounds", lambda *_: {}),
    }
    with unchecked.get(without or "", contextlib.nullcontext()):
        return sum((_flight(seed, without) for seed in seeds), Counter[str]())


def town_pilot_trial(flights: int, without: str | None = None, jobs: int = 1) -> dict[str, int]:
    """The calls, those that said `ok`, and those of them after which the relay came within
    `safe_distance` of the true surface. `without` turns one of CHECKS off."""
    tasks = (joblib.delayed(_flights)(range(k, flights, jobs), without) for k in range(jobs))
    counts = sum(joblib.Parallel(jobs)(tasks), Counter[str]())
    return {name: counts[name] for name in ("calls", "ok", "collided")}
