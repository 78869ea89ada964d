"""The relay's own rules in three dimensions, on measurements from outside."""

import math
from typing import Any

import numpy as np

from relay_gym.core.model.constants import ConstantsTable
from relay_gym.core.model.state import record_of
from relay_gym.core.model.vectors import polar
from relay_gym.core.model.vehicle import send
from relay_gym.core.space.camera import through
from relay_gym.core.space.constants import nominal_of, worst_of
from relay_gym.core.space.fence import note_outside, surveyed_room
from relay_gym.core.space.flight import command_relay, command_within, take_action
from relay_gym.core.space.kernels import perceive
from relay_gym.core.space.shield import headroom
from relay_gym.core.space.state import AGENT, RELAY_BOUNDS, WORLD
from relay_gym.core.space.tracking import forget
from relay_gym.core.storage import sent_rows
from relay_gym.machinery.jit import kernel
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group
from relay_gym.machinery.table import Table
from relay_gym.scenario import Scenario
from relay_gym.terrain.ground import Ground
from relay_gym.terrain.height_map import GENERATED

Array = np.ndarray


@kernel
def _move(worst_table: Array, worlds: Array, frames: Array, pose: Array) -> float:
    world = lane(worlds[0], 0)
    world.position, world.position_z, world.facing = pose[0], pose[1].real, pose[2]
    world.velocity, world.velocity_z, world.yaw_rate = pose[3], pose[4].real, pose[4].imag
    return surveyed_room(lane(worst_table[0], 0), Ground(lane(frames[0], 0), world.layer), world)


@kernel
def _wait(
    worst_table: Array, worlds: Array, frames: Array, wanted_headroom: float
) -> tuple[complex, complex]:
    worst, world = lane(worst_table[0], 0), lane(worlds[0], 0)
    ground = Ground(lane(frames[0], 0), world.layer)
    world.headroom = headroom(worst, ground, world)
    command_within(worst, ground, world, 0.0j, worst.pull_up * (world.headroom < wanted_headroom))
    return world.command, complex(world.command_z)


@kernel
def _observe(
    nominal_table: Array,
    worst_table: Array,
    worlds: Array,
    team: Array,
    frames: Array,
    state: Array,
    readings: Array,
    observations: Array,
) -> float:
    nominal, world = lane(nominal_table[0], 0), lane(worlds[0], 0)
    world.sensed_at, world.sensed_at_z, world.sensed_facing = state[0], state[1].real, state[2]
    world.link, nominal.sample_time = state[3].real, state[3].imag
    for i in range(len(team)):
        agent, (left, up, distance, seen, missed, is_new) = lane(team[i], 0), readings[i]
        if is_new:
            forget(nominal, world, agent)
        sideways = polar(left)
        across, z = through(sideways, polar(up))
        way = math.copysign(1.0, sideways.real)  # both angles are obtuse behind the camera
        agent.reading, agent.reading_z = across * way, z * way
        agent.range, agent.seen, agent.missed = distance, seen > 0.0, missed > 0.0
    perceive(
        nominal_table[0], worst_table[0], frames[0], Group(worlds[0], team, 0, 1), observations
    )
    return world.headroom


@kernel
def _command(
    nominal_table: Array,
    worst_table: Array,
    worlds: Array,
    team: Array,
    frames: Array,
    action: Array,
) -> tuple[complex, complex]:
    world = lane(worlds[0], 0)
    take_action(world, action)
    world.outcome.fence_overruled = False
    group = Group(worlds[0], team, 0, 1)
    command_relay(nominal_table[0], worst_table[0], frames[0], group)
    note_outside(worst_table[0], frames[0], group)
    return world.command, complex(world.command_z, world.command_yaw)


@kernel
def _note_command(worlds: Array, sent: Array, level: complex, lift: complex) -> None:
    send(sent[0], level)
    send(sent[1], lift)
    world = lane(worlds[0], 0)
    world.command, world.command_z, world.command_yaw = level, lift.real, lift.imag


class Onboard:
    """One relay's estimates, law and shield, for a team whose members may change."""

    def __init__(self, scenario: Scenario, residual: bool) -> None:
        terrain = scenario.terrain or GENERATED["flat"]
        self._nominal = ConstantsTable(nominal_of(scenario), 1).blocks
        self._worst = ConstantsTable(worst_of(scenario), 1).blocks
        self.pull_up, self._terrain = float(self._worst["pull_up"][0, 0]), terrain
        worlds = Table(WORLD, 1)
        given: dict[str, Any] = {
            "residual": residual,
            "shielded": scenario.shield,
            "layer": terrain.layer,
        }
        given |= {"origin": terrain.origin}
        for name, value in (given | {"headroom": math.inf}).items():
            worlds.put(name, value)
        self._worlds, self._observations = worlds.blocks, np.zeros(1, record_of(RELAY_BOUNDS))
        self._team = Table(AGENT, 1, 1).blocks[0]
        self._sent = np.zeros((1, 2, sent_rows(scenario)), complex)

    @property
    def _frame(self) -> Array:
        return self._terrain.tables.frame

    def knowledge(self) -> tuple[Array, ...]:
        """Return the arrays that make up an `imagining.Knowledge`."""
        return self._worlds, self._team[None], self._observations, self._sent

    def sensed(self) -> tuple[Array, ...]:
        """Return what the keys of a Dict observation are made from, as a simulator does."""
        return self._nominal, self._worlds, self._team[None]

    def surroundings(self) -> tuple[Array, Array]:
        """Return the frame of its map and its usual observation, as a simulator does."""
        return self._frame, self._observations

    def teach(self, imagined: Any) -> None:
        """Give imagined worlds whatever it knows beyond that."""

    def regroup(self, kept: list[int]) -> None:
        """Make the team those of these members, in this order. Any number stands for a new one."""
        self._team, self._nominal["per_agent"] = self._team[kept], 1 / len(kept)

    def move(self, pose: Array) -> float:
        """Record the relay's pose, and return its `surveyed_room`. `pose` holds complex numbers:
        the place on the map, the height, the facing, the horizontal velocity, and up + i·yaw
        rate."""
        return _move(self._worst, self._worlds, self._frame, pose)

    def wait(self, wanted_headroom: float) -> tuple[complex, complex]:
        """Return the shielded command for a relay with no team, which climbs to `wanted_headroom`
        and stays there."""
        return _wait(self._worst, self._worlds, self._frame, wanted_headroom)

    def observe(self, state: Array, readings: Array) -> tuple[Array, float]:
        """Take in the readings, and return the observation and the headroom.

        `state` is complex: the place, the height and the facing when the readings were taken; and
        link + i·seconds since the last call. A reading is two image angles, a range, and whether
        it is seen, missed and new.
        """
        blocks = self._nominal, self._worst, self._worlds, self._team, self._frame
        room = _observe(*blocks, state, readings, self._observations)
        return np.ndarray((1, len(RELAY_BOUNDS)), np.float32, self._observations).copy(), room

    def command(self, action: Array) -> tuple[complex, complex]:
        """Return the command for an action: the horizontal velocity in the world frame, and up +
        i·yaw rate."""
        blocks = self._nominal, self._worst, self._worlds, self._team, self._frame
        return _command(*blocks, np.asarray(action, float))

    @property
    def fence_overruled(self) -> bool:
        """By the last `command`."""
        return bool(self._worlds["outcome"]["fence_overruled"][0, 0])

    def note_command(self, level: complex, lift: complex) -> None:
        _note_command(self._worlds, self._sent[0], level, lift)
