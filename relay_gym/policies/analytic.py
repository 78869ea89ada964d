"""The baselines that need no learning. Each acts on the relay's observation alone."""

import dataclasses
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from relay_gym.core.layout import Law, layout_of
from relay_gym.core.model.state import record_of
from relay_gym.errors import InputError, real_number
from relay_gym.files import PathLike, write_json
from relay_gym.migrations import read_stored, stamped
from relay_gym.policies.memory.actors import Actor, Stateless
from relay_gym.policies.names import BASELINE_HOMES, WEIGHTS
from relay_gym.policies.portable import located_scenario, portable_origin
from relay_gym.policies.record import PolicyRecord
from relay_gym.scenario import PRESETS, Scenario
from relay_gym.tracks.recording import learned_tracks


@dataclass(frozen=True)
class Baseline:
    """One of the control laws in `BASELINE_HOMES`. It flies with its default constants, or with a
    `tuning`."""

    kind: str
    tuning: Any = None
    tuned_for: Scenario | None = None
    tracks: dict[str, Any] | None = None  # that it was tuned on

    @property
    def home(self) -> Scenario:
        """The scenario that it was tuned to, or else a preset in which it plays."""
        return self.tuned_for or PRESETS[BASELINE_HOMES[self.kind]]

    def record(self, name: str) -> PolicyRecord:
        return PolicyRecord(
            name=name,
            role="residual" if self.kind == "push" else "direct",
            make_actor=self._actor,
            scenario=self.tuned_for,
            tracks=self.tracks,
            compiled=True,
            baseline=self,
        )

    def constants(self, scenario: Scenario) -> Any:
        """Return the constants with which this law flies in `scenario`."""
        law = _law_of(self.kind, scenario)
        if self.tuning is not None:
            return self.tuning
        if self.kind == law.derived_name and law.derived:
            return law.derived(scenario)
        return _shipped_tuning(self.kind) if self.kind == law.name else law.constants()

    def _actor(self, scenario: Scenario, count: int, use_original: bool) -> Actor:
        layout = layout_of(scenario)
        if self.kind == "bearing":
            base = [k for k, name in enumerate(layout.relay_bounds) if name.startswith("base_")]
            return Stateless(functools.partial(_copied, base, layout.relay_actions))
        if self.kind in ("retreat", "push"):
            forward = 1 if self.kind == "push" else -1
            return Stateless(functools.partial(_straight, forward, layout.relay_actions))
        law = _law_of(self.kind, scenario)
        bounds = (layout if law is layout.law else layout.extends or layout).relay_bounds
        flown = law.flown(scenario, self.constants(scenario))
        return Stateless(functools.partial(_by_law, flown, record_of(bounds), layout.relay_actions))

    def save(self, path: PathLike) -> None:
        """Write the tuning to a file that `read_tuning` can read."""
        law = {"law": self.kind, "constants": dataclasses.asdict(self.tuning)}
        write_json(path, stamped("tuning", law | portable_origin(self.home, self.tracks)))


def _law_of(kind: str, scenario: Scenario) -> Law:
    laws = layout_of(scenario).laws
    return next((law for law in laws if kind in (law.name, law.derived_name)), laws[-1])


def _copied(entries: list[int], size: int, observations: np.ndarray) -> np.ndarray:
    actions = np.zeros((len(observations), size), np.float32)
    actions[:, : len(entries)] = observations[:, entries]
    return actions


def _straight(forward: int, size: int, observations: np.ndarray) -> np.ndarray:
    actions = np.zeros((len(observations), size), np.float32)
    actions[:, 0] = forward
    return actions


def _by_law(law: Any, view: np.dtype, size: int, observations: np.ndarray) -> np.ndarray:
    """Return a control law's actions. A law made for the town reads only the first entries of a
    radio's observation."""
    entries = np.ascontiguousarray(observations[:, : len(view.names or ())], np.float32)
    actions = np.zeros((len(observations), size), np.float32)
    law(entries.view(view)[:, 0], actions)
    return actions


@functools.cache
def _shipped_tuning(name: str) -> Any:
    return read_tuning(WEIGHTS / f"{name}.json").tuning


def read_tuning(path: Path) -> Baseline:
    stored = read_stored("tuning", path)
    try:
        kind, given = stored["law"], stored["constants"]
        law = _law_of(kind, PRESETS[BASELINE_HOMES[kind]])
        constants = {x: real_number(x, given[x], 0, 1e6) for x in vars(law.constants())}
        real_number("link_ramp", constants.get("link_ramp", 1), 1e-6, 1e6)
        scenario = stored["scenario"] and located_scenario(stored["scenario"], path)
        tracks = learned_tracks(stored["tracks"])
        return Baseline(law.name, law.constants(**constants), scenario, tracks)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is not a whole tuning from `relay-gym tune`: {error}") from None
