"""The shield's hostile trial: a reckless relay, cunning agents and the worst noise, over drawn
settings that only just meet the proof's premises."""

import math
from typing import Any

import joblib
import numpy as np
from hostility import be_hostile, compiled, extreme_keys, worsen_errors

from relay_gym import Scenario
from relay_gym.core.figures import totals
from relay_gym.core.model.constants import ConstantsTable
from relay_gym.core.model.vectors import dot, length
from relay_gym.core.plane.shield.solver import give_way
from relay_gym.core.plane.shield.state import LINE
from relay_gym.core.simulator import Simulator
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.scenario.values import ERRORS

STEPS = 400
SHIELDS = ("proved", "heuristic", "none")


def drawn_scenario(rng: np.random.Generator, simple: bool, errors: bool = False) -> Scenario:
    """`simple` leaves out the acceleration limit and the ranges, and `errors` adds ERRORS."""

    def sometimes(chance: float, value: float, otherwise: float) -> float:
        return value if rng.random() < chance else otherwise

    speed = rng.uniform(0.5, 12)
    ring = rng.uniform(1, 8)
    dt = rng.choice([0.02, 0.1, 0.1, 0.25, 0.5])
    settings: dict[str, Any] = {
        "fov_deg": rng.uniform(20, 160),
        "agent_speed": speed,
        "safe_distance": ring,
        "sense_distance": sometimes(0.9, ring * 1.3 + speed * rng.uniform(0, 4), math.inf),
        "lag": sometimes(0.8, rng.uniform(0, 1), 0),
        "delay": sometimes(0.8, rng.uniform(0, 0.6), 0),
        "bearing_noise_deg": sometimes(0.8, rng.uniform(0, 3), 0),
        "relay_accel": sometimes(
            0 if simple else 0.5, speed * 10 ** rng.uniform(-0.4, 1), math.inf
        ),
    }
    if errors:
        most = speed * 0.3, 0.4, ring * 0.2, min(settings["fov_deg"] * 0.04, 4), 1.0
        for name, bound in zip(ERRORS, most, strict=True):
            settings[name] = sometimes(0.6, rng.uniform(0, bound), 0)
        settings["dropout"] *= 0.6
    ranges = {}
    for name, value in settings.items() if not simple and rng.random() < 0.4 else ():
        width = 0.05 if name in ("fov_deg", "safe_distance", "sense_distance") else 0.6
        if value < math.inf and rng.random() < 0.5:
            ranges[name] = value * (1 - width * rng.random()), value * (1 + width * rng.random())
    loose = Scenario(
        **settings,
        randomize=ranges,
        n_agents=int(rng.integers(1, 7)),
        dt=dt,
        duration=STEPS * dt,
        blind=bool(rng.integers(2)),
        team_radius=math.inf,
        link_range=math.inf,
        start_spread=rng.uniform(0.2, 0.75 if errors else 0.85),
        start_near=1e5,
        start_far=1e5,
        shield=True,
    )
    ample = sometimes(0.5, 1, sometimes(0.8, rng.uniform(1, 3), math.inf))
    loose = loose.replace(relay_speed=loose.retreat_speed * ample)
    nearest = getattr(loose.guarantees()["shield_view"], "least_start")  # noqa: B009
    scenario = loose.replace(start_near=nearest, start_far=nearest * rng.uniform(1, 1.3))
    assert scenario.guarantees()["shield_collision"].holds
    return scenario


def not_told_of(error: str, scenario: Scenario) -> Scenario:
    """What a control's shield believes."""
    ranges = {name: ends for name, ends in scenario.randomize.items() if name != error}
    return scenario.replace(**{error: 0}, randomize=ranges)


@compiled
def _heuristic(
    true_table: Any, worlds: Any, teams: Any, cap: float, speeds: Any, lines: Any
) -> None:
    """A control: a margin of 2σ, and no plane to fall back on."""
    true, n = lane(true_table[0], 0), teams.shape[1]
    margin, late = 2 * true.bearing_noise, true.agent_speed * (true.reaction_time - true.dt)
    retreat = true.agent_speed / min(true.border.real, true.border.imag)
    for w in range(len(speeds)):
        world, gaps = lane(worlds[w // LANES], w % LANES), [math.inf, math.inf]
        lines[n].normal, lines[n + 1].normal = true.inward.conjugate(), true.inward
        for i in range(n):
            agent = lane(teams[w // LANES, i], w % LANES)
            reach = min(agent.range, true.sense_distance)
            lines[i].normal = agent.bearing
            lines[i].bound = reach * (1 - margin) - true.safe_distance
            for j in range(2):
                gaps[j] = min(gaps[j], reach * (dot(lines[n + j].normal, agent.bearing) - margin))
        lines[n].bound, lines[n + 1].bound = gaps[0], gaps[1]
        for line in lines:
            drift = dot(line.normal, world.travelled + world.velocity * true.lag)
            line.bound = (line.bound - late - drift) / true.dt - true.agent_speed
        most = min(cap, 2 * length(speeds[w]) + 1.001 * retreat)
        give_way(speeds[w], most, lines[:n], 0)
        world.safe = give_way(speeds[w], most, lines, n)


def _play(scenario: Scenario, shield: str, worlds: int, first_seed: int) -> dict[str, np.ndarray]:
    """`shield` is one of SHIELDS, or the one of ERRORS that the proved shield is not told of."""
    simulator = Simulator(scenario.replace(shield=shield not in SHIELDS[1:]), worlds, threads=1)
    if shield in ERRORS:
        careless = not_told_of(shield, scenario)
        simulator.worst = ConstantsTable(simulator.worst_of(careless), worlds)
    simulator.script(slice(None), None)
    simulator.worlds.put("shielded", shield != "none")
    simulator.reset(seeds=range(first_seed, first_seed + worlds))
    state = simulator.true.blocks, simulator.worlds.blocks, simulator.teams.blocks
    relay = simulator.relay_actions.view(complex)[:, 0]
    agents = simulator.agent_actions.view(complex)
    keys, lines = extreme_keys(), np.zeros(scenario.n_agents + 2, LINE)
    top_speed = simulator.nominal["top_speed"][0]
    for _ in range(STEPS):
        be_hostile(*state, relay, agents, keys)
        if scenario.has_errors:
            worsen_errors(*state, worlds, shield != "dropout")
        if shield == "heuristic":
            _heuristic(*state, scenario.relay_speed, relay * top_speed, lines)
        simulator.advance()
    return totals(simulator)


def _counts(shield: str, worlds: int, scenario: Scenario, first_seed: int) -> tuple[Any, ...]:
    played = _play(scenario, shield, worlds, first_seed)
    ring = played["least_distance"].min() - scenario.span("safe_distance")[0]
    lost = round(STEPS * (1 - played["fov_retention"]).sum())
    return lost, played["collisions"].sum(), played["least_border"].min(), ring


def shield_trial(
    shield: str,
    settings: int,
    worlds: int,
    simple: bool = False,
    errors: bool = False,
    jobs: int = 1,
) -> dict[str, float]:
    """How many steps lost an agent or had a collision, and how near the closest came, in metres."""
    rng = np.random.default_rng(0)
    tasks = (
        joblib.delayed(_counts)(shield, worlds, drawn_scenario(rng, simple, errors), k * worlds)
        for k in range(settings)
    )
    lost, collided, border, ring = zip(*joblib.Parallel(jobs)(tasks), strict=True)
    return {
        "steps": settings * worlds * STEPS,
        "lost": int(sum(lost)),
        "collided": int(sum(collided)),
        "least_border": round(float(min(border)), 6),
        "least_ring": round(float(min(ring)), 6),
    }
