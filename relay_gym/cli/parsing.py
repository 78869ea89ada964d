"""From command-line arguments to a command's dataclass, with a flag for every scenario setting."""

import argparse
import dataclasses
import inspect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, TypeVar

import tyro

from relay_gym.errors import InputError
from relay_gym.evaluation.match import Arena
from relay_gym.scenario import Scenario, load_scenario
from relay_gym.scenario.flags import ranges_flags
from relay_gym.tracks.loading import load_tracks
from relay_gym.tracks.options import Reading, flag_of
from relay_gym.tracks.recording import DEFAULT_HOLDOUT, Tracks
from relay_gym.training.data import RunData

Options = TypeVar("Options")


@dataclass(frozen=True, kw_only=True)
class WithScenario:
    scenario: Annotated[str, tyro.conf.arg(metavar="NAME|FILE")] = "field"
    """A preset (field, ideal, narrow, drone) or a TOML file. The settings flags change it."""
    settings: tyro.conf.OmitArgPrefixes[Scenario] = dataclasses.field(default_factory=Scenario)


@dataclass(frozen=True, kw_only=True)
class TrackFiles(Reading):
    """How to read the track files."""

    fps: Annotated[float | None, tyro.conf.arg(name="track-fps")] = None
    """Frames a second, for files that count frames. Except in `record`, --fps means the same."""


@dataclass(frozen=True, kw_only=True)
class WithReading(WithScenario):
    reading: tyro.conf.OmitArgPrefixes[TrackFiles] = dataclasses.field(default_factory=TrackFiles)


@dataclass(frozen=True, kw_only=True)
class WithTracks(WithReading):
    tracks: Annotated[tuple[str, ...], tyro.conf.arg(metavar="FILE [FILE ...]")] = ()
    """Recorded agents to replay: delimited text or GPX."""

    def recording(self) -> Tracks | None:
        stated = self.reading.stated()
        if stated and not self.tracks:
            raise InputError(f"{flag_of(min(stated))} describes track files: add --tracks.")
        return load_tracks(self.tracks, **stated) if self.tracks else None


@dataclass(frozen=True, kw_only=True)
class WithHoldout(WithTracks):
    holdout: float = DEFAULT_HOLDOUT
    """The last share of the tracks, which is kept for scoring."""

    def data(self) -> RunData | None:
        tracks = self.recording()
        return RunData.of(tracks, self.holdout, self.settings) if tracks else None


@dataclass(frozen=True, kw_only=True)
class WithArena(WithTracks):
    opponent: str | None = None
    """A behaviour, an evader's name or folder, plan-escape or plan-ram. By default, the
    scenario's behaviour."""
    plan_effort: float = 1.0
    """Scales how many plans a planner tries, and so its time."""
    role: str | None = None
    """residual or direct, for an SB3 .zip that does not state its own."""

    def arena(self) -> Arena:
        return Arena(self.settings, self.opponent, self.recording(), self.plan_effort)


def parse(options: type[Options], name: str, arguments: Sequence[str]) -> Options:
    default = options()
    if isinstance(default, WithReading) and not hasattr(default, "fps"):
        arguments = [re.sub(r"^--fps(?=$|=)", "--track-fps", word) for word in arguments]
    if isinstance(default, WithScenario):
        # The flags' defaults are the chosen scenario's, so it has to be known first.
        early = argparse.ArgumentParser(f"relay-gym {name}", add_help=False, allow_abbrev=False)
        early.add_argument("--scenario", default=default.scenario)
        scenario = load_scenario(early.parse_known_args(arguments)[0].scenario)
        # tyro would make a flag of each range in a default, so those go in as arguments.
        if scenario.randomize and not any(word.startswith("--randomize") for word in arguments):
            arguments = [*arguments, *ranges_flags(scenario.randomize)]
        default = dataclasses.replace(default, settings=scenario.replace(randomize={}))
    return tyro.cli(
        options,
        args=arguments,
        default=default,
        prog=f"relay-gym {name}",
        description=inspect.getdoc(options),
    )
