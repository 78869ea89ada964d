"""The relay's own rules in three dimensions, on measurements from outside."""

import math

import numpy as np

from relay_gym.core.machinery.jit import kernel
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group
from relay_gym.core.machinery.table import Table
from relay_gym.core.model.constants import Constants
from relay_gym.core.model.state import view_of
from relay_gym.core.model.vectors import polar
from relay_gym.core.space.camera import through
from relay_gym.core.space.constants import design_of, limits_of
from relay_gym.core.space.flight import command_relay, take_action
from relay_gym.core.space.kernels import perceive
from relay_gym.core.space.state import AGENT, RELAY_BOUNDS, WORLD
from relay_gym.core.space.tracking import forget
from relay_gym.scenario import Scenario
from relay_gym.terrain.surface import Surface

Array = np.ndarray


@kernel
def _observe(
    designs: Array,
    limits: Array,
    worlds: Array,
    team: Array,
    frames: Array,
    state: Array,
    readings: Array,
    views: Array,
) -> float:
    d, world = lane(designs[0], 0), lane(worlds[0], 0)
    world.position, world.position_z, world.facing = state[0], state[1].real, state[2]
    world.then, world.then_z, world.then_facing = state[3], state[4].real, state[5]
    world.velocity, world.velocity_z, world.yaw_rate = state[6], state[7].real, state[7].imag
    world.link, d.sample_time = state[8].real, state[8].imag
    for i in range(len(team)):
        agent, (left, up, distance, seen, missed, is_new) = lane(team[i], 0), readings[i]
        if is_new:
            forget(d, world, agent)
        sideways = polar(left)
        across, z = through(sideways, polar(up))
        way = math.copysign(1.0, sideways.real)  # both angles are obtuse behind the camera
        agent.reading, agent.reading_z = across * way, z * way
        agent.range, agent.seen, agent.missed = distance, seen > 0.0, missed > 0.0
    perceive(designs[0], limits[0], frames[0], Group(worlds[0], team, 0, 1), views)
    return world.headroom


@kernel
def _command(
    designs: Array, limits: Array, worlds: Array, action: Array
) -> tuple[complex, complex]:
    world = lane(worlds[0], 0)
    take_action(world, action)
    command_relay(0, 1, (designs[0], limits[0], worlds[0]))
    return world.command, complex(world.command_z, world.command_yaw)


@kernel
def _note_command(worlds: Array, level: complex, lift: complex) -> None:
    world = lane(worlds[0], 0)
    world.command, world.command_z, world.command_yaw = level, lift.real, lift.imag


class Onboard:
    """One relay's guesses, law and shield, for a team whose members may change."""

    def __init__(self, scenario: Scenario, residual: bool, surface: Surface) -> None:
        self._design = Constants(design_of(scenario), 1).blocks
        self._limits = Constants(limits_of(scenario), 1).blocks
        self.pull_up, self._tables = float(self._limits["pull_up"][0, 0]), surface.tables
        worlds = Table(WORLD, 1)
        given = {"residual": residual, "shielded": scenario.shield, "sheet": surface.sheet}
        for name, value in (given | {"headroom": math.inf}).items():
            worlds.put(name, value)
        self._worlds, self._views = worlds.blocks, np.zeros(1, view_of(RELAY_BOUNDS))
        self._team = Table(AGENT, 1, 1).blocks[0]

    def regroup(self, kept: list[int]) -> None:
        """Make the team those of these members, in this order. Any number stands for a new one."""
        self._team, self._design["per_agent"] = self._team[kept], 1 / len(kept)

    def observe(self, state: Array, readings: Array) -> tuple[Array, float]:
        """The observation and the headroom.

        `state` is complex: the place on the map, the height and the facing, now and when the
        readings were taken; the level velocity; up + i·yaw rate; and link + i·seconds since the
        last call. A reading is two image angles, a range, and whether it is seen, missed and new.
        """
        blocks = self._design, self._limits, self._worlds, self._team, self._tables.frame
        headroom = _observe(*blocks, state, readings, self._views)
        return np.ndarray((1, len(RELAY_BOUNDS)), np.float32, self._views).copy(), headroom

    def command(self, action: Array) -> tuple[complex, complex]:
        """The level velocity in the world frame, and up + i·yaw rate."""
        return _command(self._design, self._limits, self._worlds, np.asarray(action, float))

    def note_command(self, level: complex, lift: complex) -> None:
        _note_command(self._worlds, level, lift)
