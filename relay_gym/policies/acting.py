"""Making an actor from a policy's record, and checking that the policy fits a scenario."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.core.layout import layout_of
from relay_gym.core.observed import GENERALIST, Observed, packed, unpacked
from relay_gym.errors import InputError
from relay_gym.policies.memory.actors import ALL, Actor, Chain, Rows, Stateless
from relay_gym.policies.planning import MpcActor, critic_for
from relay_gym.policies.record import PolicyRecord
from relay_gym.scenario import Scenario
from relay_gym.scenario.flags import describe

_SWAPPED = (
    " Are the policy and the opponent swapped? To compare the agents' policies, give evaluate the"
    " role 'evader'."
)


def actor_for(policy: PolicyRecord, scenario: Scenario, count: int, *, use_original: bool) -> Actor:
    """Make an actor that plays `policy` in `count` episodes of `scenario`.

    With `use_original`, the actor calls the user's object itself, and not clones of it. The
    episodes must then begin together, and there must be only one unless the object is batched.
    """
    links = [policy.make_actor(scenario, count, use_original)]
    if policy.adds_to_follow:
        links = [_AddedToFollow(links)]
    if takes_start_of_summary(policy, scenario):
        links.insert(0, Stateless(functools.partial(trimmed, policy.shapes["summary"][0])))
    if policy.authority and policy.authority < scenario.residual_speed:
        share = policy.authority / scenario.residual_speed
        links.append(Stateless(functools.partial(_scaled, share)))
    actor = links[0] if len(links) == 1 else Chain(links)
    if policy.mpc_effort is None:
        return actor
    takes_dict, critic = policy.observed is not None, critic_for(policy, scenario)
    return MpcActor(actor, count, policy.mpc_effort, takes_dict, critic)


class _AddedToFollow(Chain):
    """Plays a generalist in the role `direct`, by adding its correction to `follow`'s action. That
    action is at the start of its observation."""

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        seen = observations["generalist"]
        corrections = np.clip(super().act(seen, rows), -1, 1, dtype=np.float32)
        return np.clip(seen[:, : corrections.shape[1]] + corrections, -1, 1)


def in_direct_role(policy: PolicyRecord) -> PolicyRecord:
    """Return a record of a generalist that can play wherever a relay of the role `direct` can."""
    return dataclasses.replace(
        policy, role="direct", adds_to_follow=True, observed=GENERALIST, shapes={}
    )


def in_generalist_role(policy: PolicyRecord) -> PolicyRecord:
    """Undo `in_direct_role`."""
    if not policy.adds_to_follow:
        return policy
    return dataclasses.replace(policy, role="generalist", adds_to_follow=False, observed=None)


def _scaled(share: float, actions: np.ndarray) -> np.ndarray:
    return (np.clip(actions, -1, 1) * np.float32(share)).astype(np.float32)


def takes_start_of_summary(policy: PolicyRecord, scenario: Scenario) -> bool:
    """Return whether `policy` was trained without a radio and `scenario` has one. Such a policy is
    given only the first entries of the observation."""
    shorter = layout_of(scenario).extends
    if shorter is None or policy.role == "evader":
        return False
    return policy.shapes.get("summary") == (len(shorter.relay_bounds),)


def trimmed(size: int, observations: Any) -> Any:
    """Return an array, a Dict or a packed Dict, with only the first entries of its summary."""
    parts = observations if isinstance(observations, dict) else unpacked(observations)
    if not isinstance(parts, dict):
        return parts[..., :size]
    parts = {key: x[..., :size] if key == "summary" else x for key, x in parts.items()}
    return parts if isinstance(observations, dict) else packed(parts)


def shapes_in(role: str, scenario: Scenario, observed: Observed | None) -> dict[str, Any]:
    """Return the shape of each key that `role` observes. The default vector counts as `summary`."""
    if observed:
        return observed.shapes(scenario)
    return {"summary": (len(roles.observation_bounds(role, scenario)),)}


def require_fit(policy: PolicyRecord, scenario: Scenario, wanted: Sequence[str]) -> None:
    """Refuse a policy that cannot play one of the `wanted` roles in `scenario`."""
    name = policy.full_name
    if policy.mpc_effort is not None and scenario.terrain is None:
        raise InputError(
            f"{name!r} imagines walkers on a map, and this scenario has "
            f"{'no map' if scenario.dimensions == 2 else 'flyers'}. Take the scenario 'town'."
        )
    if policy.is_generalist:
        roles.require_terrain_for_generalist(scenario, f"The policy {policy.name!r}")
    _require_same_kind_of_world(policy, scenario)
    if policy.role == "generalist" and policy.role not in wanted and "evader" not in wanted:
        raise InputError(
            f"The policy {name!r} corrects `follow`, and here the role is {wanted[0]!r}. Make the "
            "environment with role='generalist', or take RelayFoVCities-v0."
        )
    if "generalist" in wanted and policy.role in roles.RELAY_ROLES:
        raise InputError(
            f"The policy {name!r} plays the role {policy.role!r}, and here an action corrects "
            "`follow`, so zeros fly that. To compare the two, use evaluate or benchmark."
        )
    if policy.role not in wanted:
        side = "drives the agents" if policy.role == "evader" else "flies the relay"
        hint = _SWAPPED if (policy.role == "evader") != ("evader" in wanted) else ""
        raise InputError(
            f"The policy {name!r} {side} in the role {policy.role!r} "
            f"({layout_of(scenario).ids[policy.role]}), but here the role must be "
            f"{' or '.join(map(repr, wanted))}.{hint}"
        )
    if policy.observed:
        policy.observed.require(scenario)
    if not policy.any_team_size:
        _require_same_shapes(policy, scenario)


def _require_same_kind_of_world(policy: PolicyRecord, scenario: Scenario) -> None:
    here = layout_of(scenario)
    if policy.baseline:
        made_for, fits = layout_of(policy.baseline.home), policy.baseline.kind in here.baselines
    elif policy.scenario:
        made_for = layout_of(policy.scenario)
        if policy.role == "evader":
            fits = made_for.agent_bounds == here.agent_bounds
        else:
            fits = made_for.relay_bounds in (here.relay_bounds, (here.extends or here).relay_bounds)
    else:
        return
    if not fits:
        others = here.attackers if policy.role == "evader" else here.lineup
        raise InputError(
            f"The policy {policy.name!r} was made for {made_for.place}, but the scenario "
            f"{describe(scenario)} is in {here.place}. Change the scenario, or take one of "
            f"{', '.join(others) or 'your own'}."
        )


def _require_same_shapes(policy: PolicyRecord, scenario: Scenario) -> None:
    offered = shapes_in(policy.role, scenario, policy.observed)
    for key, shape in policy.shapes.items():
        if shape == offered[key] or (key == "summary" and takes_start_of_summary(policy, scenario)):
            continue
        team = f"n_agents={policy.scenario.n_agents}" if policy.scenario else "another scenario"
        if not policy.observed:
            raise InputError(
                f"The policy {policy.name!r} was made for {team} and takes {shape[0]} "
                f"observations, but n_agents={scenario.n_agents} gives {offered[key][0]}."
            )
        hint = " If its network takes any team, set any_team_size = True on the model."
        raise InputError(
            f"The policy {policy.name!r} was made for {team}, and observes {key} in the shape "
            f"{shape}, so it cannot play with n_agents={scenario.n_agents}."
            + (hint if policy.pipeline else "")
        )


def with_its_shield(policy: PolicyRecord, scenario: Scenario) -> PolicyRecord:
    """Turn the shield on for a policy that was trained with it, if `scenario` can have one."""
    if policy.learned_shielded and (scenario.dimensions == 2 or scenario.terrain):
        return dataclasses.replace(policy, shield=True)
    return policy


def flown_in(policy: PolicyRecord, scenario: Scenario) -> Scenario:
    """Return `scenario`, changed to have the shield and the `residual_speed` that `policy`
    needs."""
    if not policy.shield and policy.authority is None:
        return scenario
    return scenario.replace(
        shield=scenario.shield or policy.shield,
        residual_speed=max(scenario.residual_speed, policy.authority or 0.0),
    )


def require_authority(policy: PolicyRecord, scenario: Scenario) -> None:
    """Refuse a policy whose residual is larger than the scenario's `residual_speed` allows."""
    if (needed := policy.authority or 0.0) > scenario.residual_speed:
        raise InputError(
            f"The policy {policy.name!r} corrects the law by up to {needed:g} m/s: make the "
            f"environment with residual_speed={needed:g}."
        )
