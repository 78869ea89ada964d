"""An attacker that needs no training: it tries plans on copies of the world, against the relay's
own policy, and plays the first move of the best."""

from collections.abc import Sequence

import numpy as np

from relay_gym.core.observed import packed
from relay_gym.core.simulator import Simulator
from relay_gym.policies.memory.actors import Actor

MAX_EFFORT = 100.0
CANDIDATES = 48  # for each world and round, at an effort of 1
ROUNDS = 6
_CHANGED_AGENTS = 1.8  # in a candidate, on average
_SCALES = np.array([0.2, 0.6, 3.0])  # of a change: a trim, a turn, or a new idea
_FULL_SPEED_FROM = 0.3
# A plan's cost is its least gap in metres, plus this times its mean gap,
_MEAN_GAP = 0.05
# less this times the share of its steps with an agent lost, or in collision.
_HARM = 4.0


def candidates(effort: float) -> int:
    return max(4, round(CANDIDATES * effort))


class Planner:
    """The attackers `plan-escape` and `plan-ram`. Each world's random plans depend only on its
    seed, so an episode is the same in any batch."""

    def __init__(self, simulator: Simulator, name: str, effort: float) -> None:
        simulator.script(slice(None), None)
        scenario, self._simulator, simulator.opponents = simulator.scenario, simulator, [name]
        self._rams, self._width = name == "plan-ram", candidates(effort)
        # Long enough to cross the range sensor's reach and outlast the relay's answer.
        crossing = (
            min(scenario.range_unit, 4 * scenario.safe_distance) / scenario.span("agent_speed")[0]
        )
        seconds = 2 * crossing + 3.75 * (
            scenario.dt + scenario.delay + scenario.lag + scenario.dead_time
        )
        self._moves = min(max(round(seconds / (scenario.action_repeat * scenario.dt)), 2), 40)
        self._per_metre = 5 / scenario.safe_distance  # the weights were set for a ring of 5 m

    def begin(self, seeds: Sequence[int]) -> None:
        self._streams = [np.random.default_rng([seed, 1]) for seed in seeds]
        team = self._simulator.scenario.n_agents, self._simulator.layout.agent_actions
        self._plans = np.zeros((len(seeds), self._moves, *team))
        self._step = 0

    def act(self, relay: Actor) -> None:
        """Write the agents' actions for the next step. `relay` has not yet acted on this one."""
        if self._step % self._simulator.scenario.action_repeat == 0:
            self._improve(relay)
            self._simulator.agent_actions[...] = self._plans[:, 0].reshape(len(self._plans), -1)
            self._plans = np.concatenate([self._plans[:, 1:], self._plans[:, -1:]], axis=1)
        self._step += 1

    def _improve(self, relay: Actor) -> None:
        count, moves, n_agents, _ = self._plans.shape
        rows = np.repeat(np.arange(count), self._width)
        copies = self._simulator.copies(rows)
        # Noise of its own, the same for all of a world's candidates, so it cannot know the future.
        keys = np.array([s.integers(2**64, size=n_agents + 1, dtype="u8") for s in self._streams])
        copies.worlds.put("key", keys[rows, 0])
        copies.teams.put("key", keys[rows, 1:])
        copies.watch_gaps()
        copies.meter = None  # no plan's cost depends on a metric
        start = copies.save()
        for _ in range(ROUNDS):
            plans = self._variations()
            copies.restore(start)
            costs = self._costs(copies, relay.copies(rows), plans.reshape(len(rows), moves, -1))
            self._plans = plans[np.arange(count), costs.reshape(count, -1).argmin(axis=1)]

    def _variations(self) -> np.ndarray:
        """Return the candidate plans for each world. The first is its best plan so far. Each of the
        others adds two straight legs to that plan, for some of the agents."""
        _, moves, n_agents, axes = self._plans.shape
        shape = self._width, 1, n_agents, 3 + 2 * axes
        draws = np.array([stream.random(shape) for stream in self._streams])
        chosen, scale, switch, first, second = np.split(draws, [1, 2, 3, 3 + axes], axis=-1)
        first, second = 2 * first - 1, 2 * second - 1
        early: np.ndarray = np.arange(moves)[:, None, None] < switch * moves
        change = np.where(early, np.asarray(first), np.asarray(second))
        # A large team can also move as one, which single changes would take too long to find.
        together = self._width * 3 // 4
        change[:, together:] = change[:, together:, :, :1]
        scale[:, together:] = scale[:, together:, :, :1]
        chosen[:, together:] *= 2 * min(_CHANGED_AGENTS / n_agents, 0.5)
        sizes = _SCALES[(scale * len(_SCALES)).astype(int)] * (
            chosen < _CHANGED_AGENTS / max(n_agents, 2)
        )
        sizes[:, 0] = 0
        plans = self._plans[:, None] + change * sizes
        lengths = np.abs(plans[..., :1] + 1j * plans[..., 1:2])
        lengths = np.hypot(lengths, plans[..., 2:]) if axes > 2 else lengths
        return plans * (1 / np.where(lengths > _FULL_SPEED_FROM, lengths, 1))

    def _costs(self, copies: Simulator, relay: Actor, plans: np.ndarray) -> np.ndarray:
        scenario = copies.scenario
        repeat = scenario.action_repeat
        gaps = np.empty((min(self._moves * repeat, scenario.steps - self._step), copies.count))
        ring = copies.true["safe_distance"]
        for step in range(len(gaps)):
            if step % repeat == 0:
                copies.agent_actions[...] = plans[:, step // repeat]
            copies.relay_actions[...] = relay.act(packed(copies.observe(copies.observed)))
            copies.advance()
            if self._rams:
                gaps[step] = copies.outcomes["min_distance"] - ring
            else:
                gaps[step] = copies.worlds["facts.view_gap"]
        gaps *= self._per_metre
        return gaps.min(axis=0) + _MEAN_GAP * gaps.mean(axis=0) - _HARM * (gaps < 0).mean(axis=0)
