"""The relay's own rules on measurements from outside, with no world around them."""

import math

import numpy as np

from relay_gym.core.model.constants import ConstantsTable
from relay_gym.core.model.vectors import on_side, polar
from relay_gym.core.model.vehicle import action_vector
from relay_gym.core.plane.constants import RATE_FILTER_SECONDS, nominal_of
from relay_gym.core.plane.dict_observation import ESTIMATE, update_estimates
from relay_gym.core.plane.imperfect import expect
from relay_gym.core.plane.law import bearing_law
from relay_gym.core.plane.motion import wanted
from relay_gym.core.plane.observing import observe_relay
from relay_gym.core.plane.shield import shield
from relay_gym.core.plane.shield.fences import retreat_loss
from relay_gym.core.plane.shield.memory import forget_gaps
from relay_gym.core.plane.shield.state import RECOVERY_SECONDS, scratch, worst_of
from relay_gym.core.plane.state import AGENT, RELAY_BOUNDS, RELAY_OBSERVATION, WORLD
from relay_gym.machinery.jit import kernel
from relay_gym.machinery.lanes import copy_out, lane
from relay_gym.machinery.stages import Group
from relay_gym.machinery.table import Table
from relay_gym.scenario import Scenario

Array = np.ndarray


@kernel
def _observe(
    nominal_table: Array,
    worlds: Array,
    team: Array,
    readings: Array,
    velocity: complex,
    link: float,
    elapsed: float,
    drift: complex,
    observations: Array,
) -> complex:
    nominal, world = lane(nominal_table[0], 0), lane(worlds[0], 0)
    for i in range(len(team)):
        agent = lane(team[i], 0)
        angle, agent.range, agent.seen = readings[0, i], readings[1, i], readings[2, i] > 0.0
        agent.stale, agent.moved = readings[4, i], complex(readings[5, i], readings[6, i])
        agent.bearing = polar(math.radians(angle))
        held = on_side(nominal.inward * 1.0j, readings[3, i])
        agent.track = agent.bearing if readings[3, i] == 0.0 else held
        if agent.range == math.inf:
            agent.bearing = agent.track
    world.velocity, world.drift, world.link = velocity, drift, link
    world.step = 1 if elapsed > 0.0 else 0
    if elapsed > 0.0:
        nominal.sample_time = elapsed
        nominal.rate_filter = -math.expm1(-elapsed / RATE_FILTER_SECONDS)
    else:
        world.min_bearing_rate = world.max_bearing_rate = 0.0
    group = Group(worlds[0], team, 0, 1)
    bearing_law(nominal_table[0], group)
    law = world.next_base
    observe_relay(nominal_table[0], group)
    copy_out(world.observation, observations[0])
    return law


@kernel
def _ask(nominal_table: Array, worlds: Array, x: float, y: float) -> complex:
    world = lane(worlds[0], 0)
    world.action = action_vector(x, y)
    return wanted(lane(nominal_table[0], 0), world)


@kernel
def _guard(
    worst_table: Array,
    worlds: Array,
    team: Array,
    asked: complex,
    travelled: complex,
    ahead: complex,
    change: complex,
    farthest: float,
    position: complex,
    seconds: float,
    recalls: bool,
    fences: Array,
    guards: Array,
    lines: Array,
) -> complex:
    world = lane(worlds[0], 0)
    world.asked, world.travelled = asked, travelled
    world.position, world.seconds = position, seconds
    if not recalls:
        forget_gaps(world)
    expect(lane(worst_table[0], 0), world, ahead, change, farthest)
    shield(worst_table[0], Group(worlds[0], team, 0, 1), guards[0], fences, lines)
    return world.safe


@kernel
def _note_command(worlds: Array, command: complex) -> None:
    lane(worlds[0], 0).command = command


@kernel
def _judge(worst_table: Array, team: Array, fences: Array, guards: Array) -> tuple[bool, bool]:
    """Return whether the readings show the state to be safe, and whether some agent is too near the
    ring even on the most hopeful view of its reading."""
    worst, guard, late = lane(worst_table[0], 0), lane(guards[0], 0), False
    for i in range(len(team)):
        agent, fence = lane(team[i], 0), lane(fences[i], 0)
        needed = retreat_loss(fence.closing, fence.opening, guard.turning, worst.lag, False)
        late |= agent.range + worst.range_error - worst.safe_distance < needed
    return guard.shown, late


class Onboard:
    """One relay's senses, law and shield, for a team whose size may change from call to call."""

    def __init__(self, scenario: Scenario, residual: bool = False) -> None:
        self._nominal = ConstantsTable(nominal_of(scenario), 1).blocks
        self._worst = ConstantsTable(worst_of(scenario), 1).blocks
        self._table = worlds = Table(WORLD, 1)
        self._estimates: Array | None = None
        worlds.put("residual", residual)
        self._worlds, self._observations = worlds.blocks, np.zeros(1, RELAY_OBSERVATION)
        self._recovery = self._worst["recovery"][0, 0], min(scenario.dt / RECOVERY_SECONDS, 1.0)
        self._saturating = self._worst["saturating"][0, 0], math.inf
        self._allowing, self._recalls = (False, False), False
        self._cap = scenario.span("relay_speed")[1]
        self._resize(scenario.n_agents)

    def _resize(self, n_agents: int) -> None:
        self._team, self._scratch = Table(AGENT, 1, n_agents).blocks[0], scratch(n_agents)

    def observe(
        self, readings: Array, velocity: complex, link: float, elapsed: float, drift: complex = 0j
    ) -> complex:
        """Take in measurements `elapsed` after the last (0 if none), and give the law's command.

        `readings` has a column for each agent: its bearing in degrees; its range; 1 if it is in
        the cone; the side (±1) at whose border to hold it, or 0 to follow the bearing; and how
        much older than `delay` it is, with the x and y of the relay's way in that time.
        """
        if readings.shape[1] != len(self._team):
            self._resize(readings.shape[1])
        state = self._nominal, self._worlds, self._team
        return _observe(*state, readings, velocity, link, elapsed, drift, self._observations)

    def observation(self) -> Array:
        return np.ndarray((1, len(RELAY_BOUNDS)), np.float32, self._observations).copy()

    def estimate(self, members: list[int], position: complex) -> tuple[Array, ...]:
        """Update the estimates of these members of the team, after `observe`, and return what the
        keys of a Dict observation are made from."""

        if self._estimates is None or self._estimates.shape[1] != len(members):
            self._estimates = np.zeros((1, len(members)), ESTIMATE)
            self._worlds["step"] = 0
        self._estimates["step"], team = 0, self._team[members][None]
        self._table.put("position", position)
        update_estimates(self._nominal, self._worlds, team, self._estimates, 0, 1)
        return self._nominal, team, self._estimates

    def wanted(self, action: Array) -> complex:
        return _ask(self._nominal, self._worlds, *action.tolist())

    def capped(self, asked: complex) -> complex:
        return asked if abs(asked) <= self._cap else asked * (self._cap / abs(asked))

    def allow_for(self, doubtful: bool, uneven: bool) -> None:
        """If the state is `doubtful`, make the shield also win back each shortfall at a border, and
        retreat at full speed."""
        if (doubtful, uneven) != self._allowing:
            self._allowing = doubtful, uneven
            self._worst["recovery"], self._worst["uneven"] = self._recovery[doubtful], uneven
            self._worst["saturating"] = self._saturating[doubtful]

    def forget(self) -> None:
        """Keep the shield's next call from drawing on earlier ones."""
        self._recalls = False

    def shielded(
        self,
        asked: complex,
        travelled: complex,
        pending: tuple[complex, complex, float],
        fix: tuple[complex, float] | None = None,
    ) -> complex:
        """Return a safe command near the one `asked` for. `pending` is what the pending commands
        will do, as `expect` takes it. A `fix` is the position and the time. If this call and the
        last both have one, the shield also uses the last call's readings."""
        recalls, self._recalls = self._recalls and fix is not None, fix is not None
        state = self._worst, self._worlds, self._team
        return _guard(
            *state, asked, travelled, *pending, *fix or (0j, 0.0), recalls, *self._scratch
        )

    def verdict(self) -> tuple[bool, bool]:
        """Return whether the state is shown to be safe, and whether it is shown to be unsafe. Call
        it after `shielded`."""
        return _judge(self._worst, self._team, *self._scratch[:2])

    def note_command(self, command: complex) -> None:
        _note_command(self._worlds, command)
