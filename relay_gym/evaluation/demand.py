"""Saying when a radio's demand is beyond any relay, or needs none."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from relay_gym.core.radio.budget import MOST_EFFICIENCY, SHANNON_SHARE, clear_snr
from relay_gym.envs.game import Game
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.match import Arena
from relay_gym.policies.analytic import Baseline

_EPISODES, _STEPS, _MOSTLY = 100, 300, 0.9
_SPLITS = np.linspace(0, 1, 101)


def demand_notes(arena: Arena, seeds: range) -> Iterator[str]:
    """They judge by the first episodes, with scripted or recorded walkers."""
    s, seeds, alone = arena.scenario, seeds[:_EPISODES], "linked_without_relay"
    s = s.replace(metrics=[alone], duration=min(s.duration, _STEPS * s.dt))
    arena = dataclasses.replace(arena, scenario=s, opponent=None)
    bridge = Baseline("bridge").record("bridge")
    if (share := play_episodes(bridge, arena, seeds)[alone].mean()) > _MOSTLY:
        yield f"The team needs no relay: it meets demand_mbps alone for {share:.0%} of the time."
    game = Game("direct", s, count=len(seeds), tracks=arena.tracks, county=arena.county)
    game.reset(seeds=seeds)
    best = _best_rates(game.simulator)
    if (share := np.mean(best < game.simulator.radio_figure("demand_mbps"))) > 0.5:
        yield (
            f"No relay could meet demand_mbps at {share:.0%} of the starts: with nothing in the "
            f"way, the best place would usually give {np.median(best):.3g} Mbit/s each. Lower "
            "demand_mbps, raise bandwidth_mhz or the powers, or bring the station nearer."
        )


def _best_rates(worlds: Any) -> np.ndarray:
    """No pose beats the best on the straight line, with all in the clear and on the beam's axis."""
    s, stations = worlds.scenario, worlds.station_positions()
    budget, hop = worlds.radios.records["budget"][:, None], "backhaul" if s.station else "downlink"
    apart = 0.0 if stations is None else stations[:, None] - worlds.agent_positions()
    apart = np.linalg.norm(np.atleast_3d(apart), axis=2).min(axis=1, keepdims=True)
    near, far = np.maximum(apart * _SPLITS, s.span("safe_distance")[0]), apart * (1 - _SPLITS)
    snrs = clear_snr(budget, "access", near), clear_snr(budget, hop, np.maximum(far, 1))
    efficiencies = (SHANNON_SHARE * np.log1p(snr) / np.log(2) for snr in snrs)
    airtime = sum(1 / np.minimum(efficiency, MOST_EFFICIENCY) for efficiency in efficiencies)
    return (budget["bandwidth"] / (s.n_agents * airtime)).max(axis=1)
