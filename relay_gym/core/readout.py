"""Reading a simulator: observations, outcomes, totals, positions and snapshots."""

import cmath
import math
from typing import Any

import numpy as np

from relay_gym.core import kernels
from relay_gym.core.model.state import AGENT_VIEW, OUTCOME, TEAM_VIEW, TOTALS
from relay_gym.core.simulator import Simulator
from relay_gym.core.snapshot import Snapshot

Columns = dict[str, np.ndarray]


def team_observations(simulator: Simulator) -> np.ndarray:
    s = simulator
    shared = np.empty((s.count, 1), TEAM_VIEW)
    views = np.empty((s.count, s.scenario.n_agents), AGENT_VIEW)
    kernels.view_teams(s.physics.blocks, s.worlds.blocks, s.teams.blocks, shared[:, 0], views)
    return np.hstack([shared.view(np.float32), views.view(np.float32)])


def outcome_columns(simulator: Simulator) -> Columns:
    """A new array for each field of the outcomes."""
    figures, flags = np.empty((5, simulator.count)), np.empty((4, simulator.count), bool)
    kernels.tabulate(simulator.outcomes, figures, flags)
    return dict(zip(OUTCOME.names or (), (*figures, *flags), strict=True))


def totals(simulator: Simulator) -> Columns:
    """The figures of each world's episode so far."""
    steps = simulator.worlds["step"]
    sums = {name: simulator.worlds[name] for name in TOTALS}
    begun, divisor = steps > 0, np.maximum(steps, 1)
    return {
        "fov_retention": np.where(begun, sums["steps_in_view"] / divisor, 1.0),
        "link_retention": np.where(begun, sums["steps_linked"] / divisor, 1.0),
        "collisions": sums["collisions"],
        "is_success": (sums["steps_in_view"] == steps) & (sums["collisions"] == 0),
        "least_distance": sums["least_distance"],
        "mean_range": sums["range_sum"] / divisor,
        "effort": sums["effort_sum"] / divisor,
        "return": sums["reward_sum"],
        "least_border": sums["least_border"],
        "command_change": sums["change_sum"] / divisor,
    }


def relay_positions(simulator: Simulator) -> np.ndarray:
    """In the world frame, (count, 2)."""
    return _pairs(simulator.worlds["position"] * simulator.physics["to_world"])


def agent_positions(simulator: Simulator) -> np.ndarray:
    """In the world frame, (count, n, 2)."""
    return _pairs(simulator.teams["position"] * simulator.physics["to_world"][:, None])


def _pairs(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def measurements(simulator: Simulator) -> dict[str, Any]:
    """What the first world's relay senses now, as the arguments of `Pilot.step`."""
    world, team = simulator.worlds.row(0), simulator.teams.row(0)
    sensed = team("seen") | np.isfinite(team("range")) | (not simulator.scenario.blind)
    return {
        "time": int(world("step")) * simulator.scenario.dt,
        "bearings_deg": np.where(sensed, np.angle(team("bearing"), deg=True), np.nan),
        "ranges": team("range"),
        "velocity": _pairs(world("velocity")),
        "weakest_link": float(world("link")),
        "in_view": team("seen"),
        "position": _pairs(world("position")),
    }


def snapshot(simulator: Simulator, row: int = 0) -> Snapshot:
    world, team, c = (t.row(row) for t in (simulator.worlds, simulator.teams, simulator.physics))
    scenario, to_world, steps = simulator.scenario, complex(c("to_world")), int(world("step"))
    if not simulator.physics.shared:  # draw what is true of this episode
        distances = ("agent_speed", "safe_distance", "sense_distance", "link_range")
        scenario = scenario.replace(
            **{name: float(c(name)) for name in (*distances, "start_near", "start_far")},
            fov_deg=min(max(2 * math.degrees(cmath.phase(c("border"))), 1), 180),
            heading_deg=math.degrees(cmath.phase(to_world)),
            randomize={},
        )
    return Snapshot(
        scenario=scenario,
        episode_key=int(world("key")),
        time=steps * scenario.dt,
        relay=complex(world("position")) * to_world,
        agents=team("position") * to_world,
        in_view=team("in_view"),
        colliding=team("colliding"),
        base=complex(world("flown_base")) * to_world,
        asked=complex(world("asked")) * to_world,
        command=complex(world("command")) * to_world,
        residual=bool(world("residual")),
        fov_retention=int(world("steps_in_view")) / steps if steps else 1.0,
        link_retention=int(world("steps_linked")) / steps if steps else 1.0,
        collisions=int(world("collisions")),
    )
