"""From command-line arguments to a command's dataclass, with a flag for every scenario setting."""

import argparse
import dataclasses
import functools
import inspect
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

import tyro

from relay_gym.cli.help import help_of
from relay_gym.errors import InputError
from relay_gym.evaluation.match import Arena
from relay_gym.scenario import Scenario, groups, load_scenario
from relay_gym.scenario.flags import metric_words, metrics_from, ranges_flags
from relay_gym.scenario.loading import stated_in
from relay_gym.terrain.height_map import GENERATED
from relay_gym.terrain.options import MapReading
from relay_gym.tracks.loading import load_tracks
from relay_gym.tracks.options import Reading, flag_of
from relay_gym.tracks.recording import DEFAULT_HOLDOUT, Tracks
from relay_gym.training.data import RunData

Options = TypeVar("Options")


@dataclass(frozen=True, kw_only=True)
class WithScenario:
    scenario: str = "field"
    """A preset (field, ideal, narrow, drone, outdoor, space, town, uplink) or a TOML file."""
    team: tyro.conf.OmitArgPrefixes[groups.Team] = field(default_factory=groups.Team)
    sensor: tyro.conf.OmitArgPrefixes[groups.Sensor] = field(default_factory=groups.Sensor)
    vehicle: tyro.conf.OmitArgPrefixes[groups.Vehicle] = field(default_factory=groups.Vehicle)
    world: tyro.conf.OmitArgPrefixes[groups.World] = field(default_factory=groups.World)
    radio: tyro.conf.OmitArgPrefixes[groups.Radio] = field(default_factory=groups.Radio)
    reward: tyro.conf.OmitArgPrefixes[groups.Reward] = field(default_factory=groups.Reward)
    survey: tyro.conf.OmitArgPrefixes[MapReading] = field(default_factory=MapReading)
    stated: tyro.conf.Suppress[frozenset[str]] = frozenset()  # by a flag, or by the file

    @property
    def flags(self) -> dict[str, Any]:
        return {k: v for group in groups.GROUPS for k, v in vars(getattr(self, group)).items()}

    @functools.cached_property
    def settings(self) -> Scenario:
        base, flags, options = load_scenario(self.scenario), self.flags, self.survey.stated()
        if flags["terrain"] == str(base.terrain) and not options:
            del flags["terrain"]
        elif options and flags["terrain"] in (None, *GENERATED):
            raise InputError(f"{flag_of(min(options))} describes a height map: add --terrain FILE.")
        elif options:
            flags["terrain"] = {"file": flags["terrain"], **options}
        return base.replace(**flags | {"metrics": metrics_from(flags["metrics"])})


@dataclass(frozen=True, kw_only=True)
class TrackFiles(Reading):
    """How to read the track files."""

    fps: Annotated[float | None, tyro.conf.arg(name="track-fps")] = None
    """Frames a second, for files that count frames. Except in `record`, --fps means the same."""


@dataclass(frozen=True, kw_only=True)
class WithReading(WithScenario):
    reading: tyro.conf.OmitArgPrefixes[TrackFiles] = field(default_factory=TrackFiles)


@dataclass(frozen=True, kw_only=True)
class WithTracks(WithReading):
    tracks: tuple[str, ...] = ()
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
        if tracks := self.recording():
            print(tracks, flush=True)
        return RunData.of(tracks, self.holdout, self.settings) if tracks else None


@dataclass(frozen=True, kw_only=True)
class WithArena(WithTracks):
    opponent: str | None = None
    """A behaviour, an evader's name or folder, plan-escape or plan-ram. By default, the
    scenario's behaviour."""
    plan_effort: float = 1.0
    """Scales how many plans an attacker tries, and so its time."""
    mpc_effort: float = 1.0
    """Scales how much +mpc tries, and so its time."""
    county: str | None = None
    """train, to play on the town's training map and not its test map."""
    role: str | None = None
    """residual or direct, for an SB3 .zip that does not state its own. In `evaluate`, evader
    compares the agents' policies, against the relay in --opponent."""

    def arena(self) -> Arena:
        return Arena(
            self.settings,
            None if self.role == "evader" else self.opponent,
            self.recording(),
            self.plan_effort,
            self.county,
            self.mpc_effort,
        )

    def keywords(self, arena: Arena) -> dict[str, Any]:
        """As `evaluate` and `rollout` take them."""
        names = "opponent", "role", "plan_effort", "county", "mpc_effort"
        return {x: getattr(self, x) for x in names} | {
            "scenario": arena.scenario,
            "tracks": arena.tracks,
        }


def _help_if_asked(default: Any, name: str, arguments: Sequence[str]) -> None:
    if asked := {"-h", "--help", "--help-all"}.intersection(arguments):
        print(help_of(default, name, everything="--help-all" in asked))
        raise SystemExit(0)


def parse(options: type[Options], name: str, arguments: Sequence[str]) -> Options:
    default = options()
    if isinstance(default, WithReading) and not hasattr(default, "fps"):
        arguments = [re.sub(r"^--fps(?=$|=)", "--track-fps", word) for word in arguments]
    prog, description = f"relay-gym {name}", inspect.getdoc(options)
    if not isinstance(default, WithScenario):
        _help_if_asked(default, name, arguments)
        return tyro.cli(options, args=arguments, prog=prog, description=description)
    # The flags' defaults are the chosen scenario's, so it has to be known first.
    early = argparse.ArgumentParser(prog, add_help=False, allow_abbrev=False)
    early.add_argument("--scenario", default=default.scenario)
    early.add_argument("--randomize", nargs="*")
    known = early.parse_known_args(arguments)[0]
    scenario = load_scenario(known.scenario)
    # tyro would make a flag of each range in a default, so those go in as arguments.
    if scenario.randomize and known.randomize is None:
        arguments = [*arguments, *ranges_flags(scenario.randomize)]
    values: dict[str, Any] = vars(scenario.replace(randomize={})) | {
        "terrain": scenario.terrain and str(scenario.terrain),
        "metrics": tuple(metric_words(scenario.metrics)),
    }
    defaults: Any = {
        name: group(**{x.name: values[x.name] for x in dataclasses.fields(group)})
        for name, group in groups.GROUPS.items()
    }
    default = dataclasses.replace(default, **defaults)
    _help_if_asked(default, name, arguments)
    parsed: Any = tyro.cli(
        options, args=arguments, default=default, prog=prog, description=description
    )
    # A flag gives a new number, even one that equals the default.
    flagged = {name for name, value in parsed.flags.items() if value is not values[name]}
    stated = frozenset(flagged - {"randomize"} | stated_in(known.scenario))
    parsed = dataclasses.replace(parsed, stated=stated)
    parsed.settings  # noqa: B018 (refuses bad settings before any work)
    return parsed
