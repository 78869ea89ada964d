"""The order in which the rules apply, over a batch of worlds."""

import numpy as np

from relay_gym.core.behaviours import steer_agents
from relay_gym.core.jit import kernel
from relay_gym.core.motion import command_relay, move_relay, start_offset
from relay_gym.core.observing import observe_agents, observe_relay
from relay_gym.core.scoring import clear_outcome, clear_totals, move_agents, note_facts, score
from relay_gym.core.sensing import remember, sense
from relay_gym.core.streams import derive


@kernel
def begin(
    constants: np.ndarray,
    worlds: np.ndarray,
    teams: np.ndarray,
    pasts: np.ndarray,
    views: np.ndarray,
    outcomes: np.ndarray,
    rows: np.ndarray,
    relay_start: complex,
    agent_starts: np.ndarray,
) -> None:
    """Begin the next episode of the worlds in `rows`. With no `agent_starts`, they are drawn."""
    c = constants[0]
    for w in rows:
        world, team = worlds[w], teams[w]
        episode_key = derive(derive(world.seed, 0), world.episode)
        world.episode += 1
        world.key = derive(episode_key, 0)
        world.step = world.slot = 0
        world.position = relay_start
        world.velocity = world.flown_base = world.asked = world.command = 0.0j
        world.min_bearing_rate = world.max_bearing_rate = 0.0
        for i in range(len(team)):
            agent = team[i]
            agent.key = derive(episode_key, i + 1)
            drawn = relay_start + start_offset(c, agent.key)
            agent.position = agent_starts[i] if len(agent_starts) else drawn
            agent.velocity = 0.0j
            agent.redraw_step = 0
            # One that starts outside the cone counts as having left by the nearer border.
            agent.track = agent.position - relay_start
        for slot in range(pasts.shape[1]):
            remember(team, relay_start, pasts[w, slot])
        clear_totals(world)
        clear_outcome(outcomes[w])
        note_facts(move_agents(c, world, team, relay_start, 0.0), outcomes[w])
        sense(c, world, team, pasts[w])
        observe_relay(c, world, team, views[w])


@kernel
def advance(
    constants: np.ndarray,
    worlds: np.ndarray,
    teams: np.ndarray,
    pasts: np.ndarray,
    views: np.ndarray,
    outcomes: np.ndarray,
    fences: np.ndarray,
    relay_actions: np.ndarray,
    agent_actions: np.ndarray,
    extend: bool,
    first: int,
    last: int,
) -> None:
    """Move the worlds from `first` up to `last` on by one simulation step.

    With `extend`, the step adds to the last outcome, and finished worlds sit it out.
    """
    c = constants[0]
    for w in range(first, last):
        world, team, outcome = worlds[w], teams[w], outcomes[w]
        if not extend:
            clear_outcome(outcome)
        elif outcome.finished:
            continue
        command_relay(c, world, team, relay_actions[w], fences[w])
        steer_agents(c, world, team, agent_actions[w])
        relay_before = world.position
        move_relay(c, world)
        world.step += 1
        score(c, world, team, move_agents(c, world, team, relay_before, c.dt), outcome)
        sense(c, world, team, pasts[w])
        observe_relay(c, world, team, views[w])


@kernel
def view_teams(
    constants: np.ndarray,
    worlds: np.ndarray,
    teams: np.ndarray,
    shared: np.ndarray,
    views: np.ndarray,
) -> None:
    for w in range(len(worlds)):
        observe_agents(constants[0], worlds[w], teams[w], shared[w], views[w])


TABULATED = (
    *("relay_reward", "agents_reward", "min_distance", "cost", "shield_change"),
    *("finished", "all_in_view", "collision", "all_linked"),
)


@kernel
def tabulate(outcomes: np.ndarray, figures: np.ndarray, flags: np.ndarray) -> None:
    """Split the records into rows, in TABULATED's order: one pass where NumPy would make nine."""
    for w in range(len(outcomes)):
        o = outcomes[w]
        figures[0, w], figures[1, w] = o.relay_reward, o.agents_reward
        figures[2, w], figures[3, w], figures[4, w] = o.min_distance, o.cost, o.shield_change
        flags[0, w], flags[1, w] = o.finished, o.all_in_view
        flags[2, w], flags[3, w] = o.collision, o.all_linked
