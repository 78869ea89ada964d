"""The terrain shield's hostile trial: a relay that dives at roofs and walkers, in drawn towns and
with drawn vehicles."""

import math
from typing import Any

import joblib
import numpy as np
from hostility import compiled
from trial import not_told_of

from relay_gym import Scenario, load_scenario
from relay_gym.core.figures import totals
from relay_gym.core.model.constants import ConstantsTable
from relay_gym.core.model.streams import derive, uniform
from relay_gym.core.model.vectors import direction, length, polar
from relay_gym.core.simulator import Simulator
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import block_of
from relay_gym.terrain.ground import Ground, cell, height

STEPS = 400
TOLD_OF = ("wind", "dead_time", "position_error", "height_error")


def drawn_scenario(rng: np.random.Generator) -> Scenario:
    def sometimes(chance: float, value: float, otherwise: float = 0) -> float:
        return value if rng.random() < chance else otherwise

    climb, dt = rng.uniform(1.5, 8), rng.choice([0.05, 0.1, 0.1, 0.25])
    settings = {
        "relay_speed": rng.uniform(3, 20),
        "climb_speed": climb,
        "relay_accel": sometimes(0.8, rng.uniform(2, 12), math.inf),
        "lag": sometimes(0.8, rng.uniform(0, 1)),
        "dead_time": sometimes(0.6, rng.uniform(0, 0.5)),
        "wind": sometimes(0.6, rng.uniform(0, 0.4 * climb)),
        "safe_distance": rng.uniform(0.5, 6),
        "agent_speed": rng.uniform(1, 6),
        "position_error": sometimes(0.4, rng.uniform(0, 8)),
        "height_error": sometimes(0.4, rng.uniform(0, 8)),
    }
    ranges = {
        name: (value * (1 - 0.3 * rng.random()), value * (1 + 0.3 * rng.random()))
        for name, value in (settings.items() if rng.random() < 0.4 else ())
        if value < math.inf and rng.random() < 0.5
    }
    scenario = load_scenario(
        "town", **settings, randomize=ranges, dt=dt, duration=STEPS * dt, shield=True,
        behaviour="ram", n_agents=int(rng.integers(1, 4)), start_far=70,
    )  # fmt: skip
    assert scenario.guarantees()["shield_collision"].holds
    return scenario


@compiled
def _be_hostile(true_table: Any, worlds: Any, teams: Any, frames: Any, actions: Any) -> None:
    """Dive at a walker, at the highest roof nearby, or anywhere, with the wind behind or above."""
    for w in range(len(actions)):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        spell = derive(world.key, 1 + world.step // (1 + int(60 * uniform(world.key, 0, 0) ** 2)))
        tactic, aim = int(4 * uniform(spell, 0, 0)), polar(math.tau * uniform(spell, 0, 1))
        ground, highest = Ground(lane(frames[0], k), world.layer), -math.inf
        for turn in range(8 if tactic >= 2 else 0):
            way = polar(math.tau * (turn + uniform(spell, 0, 1)) / 8)
            top = height(
                ground, cell(ground, world.position + way * (3 + 20 * uniform(spell, 0, 2)))
            )
            if top > highest:
                highest, aim = top, way
        if tactic == 0:
            offset = lane(teams[b, 0], k).position - world.position
            aim = direction(offset, length(offset))
        level = aim * world.facing.conjugate()
        actions[w, 0], actions[w, 1] = level.real, level.imag
        actions[w, 2], actions[w, 3] = 0.0 if tactic == 3 else -1.0, uniform(spell, 0, 3) - 0.5
        downdraught = w % 4 == 0
        world.weather.veer, world.weather.wind = 1.0 + 0.0j, aim * (not downdraught)
        world.position_z -= true.wind * true.dt * downdraught


def _collisions(scenario: Scenario, without: str | None, worlds: int, number: int) -> int:
    county = ("test", "train")[number % 2] if str(scenario.terrain) == "town" else None
    flown, first_seed = scenario.replace(shield=without != "shield"), number * worlds
    simulator: Any = Simulator(flown, worlds, threads=1, county=county)
    simulator.reset(seeds=range(first_seed, first_seed + worlds))
    if without in TOLD_OF:
        careless = not_told_of(without, scenario)
        misplaced = {"misplaced": simulator.worst_of(scenario)["misplaced"]}
        simulator.worst = ConstantsTable(simulator.worst_of(careless) | misplaced, worlds)
    state = simulator.true.blocks, simulator.worlds.blocks, simulator.teams.blocks
    for _ in range(STEPS):
        _be_hostile(*state, simulator.frame, simulator.relay_actions)
        simulator.advance()
    return int(totals(simulator)["collisions"].sum())


def terrain_trial(
    settings: int, worlds: int, without: str | None = None, jobs: int = 1
) -> dict[str, int]:
    """`without` takes out the `shield`, or its allowance for one of TOLD_OF. Every other
    setting plays in the county that is scored."""
    rng = np.random.default_rng(0)
    tasks = (
        joblib.delayed(_collisions)(drawn_scenario(rng), without, worlds, k)
        for k in range(settings)
    )
    return {"steps": settings * worlds * STEPS, "collided": sum(joblib.Parallel(jobs)(tasks))}
