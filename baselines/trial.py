"""The shield's hostile trial: a reckless relay, cunning agents and the worst noise, over drawn
settings that only just meet the proof's premises."""

import math
from typing import Any

import joblib
import numba
import numpy as np

from relay_gym import Scenario
from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import LANES, lane
from relay_gym.core.machinery.stages import block_of
from relay_gym.core.model.streams import GOLDEN, derive, noise, uniform
from relay_gym.core.model.vectors import direction, dot, length, limit, on_side, polar
from relay_gym.core.plane.shield.solver import give_way
from relay_gym.core.plane.shield.state import LINE
from relay_gym.core.readout import totals
from relay_gym.core.simulator import Simulator

STEPS = 400
SHIELDS = ("proved", "heuristic", "none")
_compiled = numba.njit(nogil=True)


def drawn_scenario(rng: np.random.Generator, simple: bool) -> Scenario:
    """`simple` leaves out the acceleration limit and the ranges."""

    def sometimes(chance: float, value: float, otherwise: float) -> float:
        return value if rng.random() < chance else otherwise

    speed, ring, dt = (
        rng.uniform(0.5, 12),
        rng.uniform(1, 8),
        rng.choice([0.02, 0.1, 0.1, 0.25, 0.5]),
    )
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
        start_spread=rng.uniform(0.2, 0.85),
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


@_compiled
def _extreme_keys() -> np.ndarray:
    """A key whose noise at step 0 is the least that there is, and one whose is the greatest."""
    keys = np.zeros(2, np.uint64)
    for key in range(100_000):
        value = noise(np.uint64(key), 0)
        if abs(value) > 3.66:
            keys[1 if value > 0 else 0] = key
    return keys


@rule
def _spell(key: np.uint64, step: int) -> np.uint64:
    """A key that holds for a spell of 1 to 60 steps, and then changes."""
    return derive(key, 1 + step // (1 + int(60 * uniform(key, 0, 0) ** 2)))


@rule
def _relay_move(world: Any, spell: np.uint64) -> complex:
    tactic, found = int(5 * uniform(spell, 0, 0)), world.extremes
    if tactic == 0:
        return polar(math.tau * uniform(spell, world.step, 1))
    if tactic == 1:
        return polar(math.tau * uniform(spell, 0, 1))
    if tactic == 2 and found.least < math.inf:  # charge the nearest
        return found.nearest
    if tactic == 3:  # turn the outermost out of the cone
        return on_side(polar(0.3 + uniform(spell, 0, 1)), -(found.low + found.high))
    return 1.0 + 0.0j


@rule
def _agent_move(c: Any, world: Any, agent: Any, spell: np.uint64) -> complex:
    offset, tactic = agent.position - world.position, int(4 * uniform(spell, 0, 0))
    if tactic == 0:
        return -direction(offset, agent.distance)
    if tactic == 1:
        return -on_side(c.inward, offset.imag)
    # Wait at the edge of the range sensor, or close in, anywhere from border to border.
    reach = min(c.sense_distance, 4 * c.safe_distance) * 1.001 if tactic == 2 else c.safe_distance
    angle = math.atan2(c.border.imag, c.border.real) * (2 * uniform(spell, 0, 1) - 1)
    to_post = polar(angle) * reach - offset + world.velocity * c.dt
    return limit(to_post * (1 / (c.agent_speed * c.dt)), 1.0)


@_compiled
def _be_hostile(physics: Any, worlds: Any, teams: Any, relay: Any, agents: Any, keys: Any) -> None:
    for w in range(len(relay)):
        b, k = w // LANES, w % LANES
        c, world = lane(block_of(physics, b), k), lane(worlds[b], k)
        relay[w] = _relay_move(world, _spell(world.key, world.step))
        for i in range(teams.shape[1]):
            agent, spell = lane(teams[b, i], k), _spell(derive(world.key, 1000 + i), world.step)
            agents[w, i] = _agent_move(c, world, agent, spell)
            # The next bearing errs by the most that it can: inward, outward or by turns.
            inward = agent.position.imag < world.position.imag
            side = (inward, not inward, world.step % 2 == 0, inward)[w % 4]
            if w % 8 < 7:
                agent.key = keys[1 if side else 0] - np.uint64(8 * (world.step + 1)) * GOLDEN


@_compiled
def _heuristic(physics: Any, worlds: Any, teams: Any, cap: float, speeds: Any, lines: Any) -> None:
    """The shield of relay-gym 0.1, as a control: a margin of 2σ, and no plane to fall back on."""
    c, n = lane(physics[0], 0), teams.shape[1]
    margin, late = 2 * c.bearing_noise, c.agent_speed * (c.reaction_time - c.dt)
    retreat = c.agent_speed / min(c.border.real, c.border.imag)
    for w in range(len(speeds)):
        world, gaps = lane(worlds[w // LANES], w % LANES), [math.inf, math.inf]
        lines[n].normal, lines[n + 1].normal = c.inward.conjugate(), c.inward
        for i in range(n):
            agent = lane(teams[w // LANES, i], w % LANES)
            reach = min(agent.range, c.sense_distance)
            lines[i].normal, lines[i].bound = agent.bearing, reach * (1 - margin) - c.safe_distance
            for j in range(2):
                gaps[j] = min(gaps[j], reach * (dot(lines[n + j].normal, agent.bearing) - margin))
        lines[n].bound, lines[n + 1].bound = gaps[0], gaps[1]
        for line in lines:
            drift = dot(line.normal, world.travelled + world.velocity * c.lag)
            line.bound = (line.bound - late - drift) / c.dt - c.agent_speed
        most = min(cap, 2 * length(speeds[w]) + 1.001 * retreat)
        give_way(speeds[w], most, lines[:n], 0)
        world.safe = give_way(speeds[w], most, lines, n)


def _play(scenario: Scenario, shield: str, worlds: int, first_seed: int) -> dict[str, np.ndarray]:
    simulator = Simulator(scenario.replace(shield=shield == "proved"), worlds, threads=1)
    simulator.script(slice(None), None)
    simulator.worlds.put("shielded", shield != "none")
    simulator.reset(seeds=range(first_seed, first_seed + worlds))
    state = simulator.physics.blocks, simulator.worlds.blocks, simulator.teams.blocks
    relay, agents = (
        simulator.relay_actions.view(complex)[:, 0],
        simulator.agent_actions.view(complex),
    )
    keys, lines = _extreme_keys(), np.zeros(scenario.n_agents + 2, LINE)
    top_speed = simulator.design["top_speed"][0]
    for _ in range(STEPS):
        _be_hostile(*state, relay, agents, keys)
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
    shield: str, settings: int, worlds: int, simple: bool = False, jobs: int = 1
) -> dict[str, float]:
    """How many steps lost an agent or had a collision, and how near the closest came, in metres."""
    rng = np.random.default_rng(0)
    tasks = (
        joblib.delayed(_counts)(shield, worlds, drawn_scenario(rng, simple), k * worlds)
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
