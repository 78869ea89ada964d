"""From command-line arguments to a command's dataclass, with a flag for every scenario setting."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

import tyro

from relay_gym.core.layout import layout_of
from relay_gym.errors import InputError
from relay_gym.evaluation.lineup import Lineup, prepare_lineup
from relay_gym.metrics.listing import CUSTOM_METRICS
from relay_gym.policies.names import as_shipped
from relay_gym.scenario import Scenario, groups, load_scenario
from relay_gym.scenario.flags import metric_words, metrics_from
from relay_gym.terrain.height_map import named_map
from relay_gym.terrain.options import MapReading
from relay_gym.tracks.loading import load_tracks
from relay_gym.tracks.options import Reading, flag_of
from relay_gym.tracks.recording import DEFAULT_HOLDOUT, Tracks
from relay_gym.training.data import RunData

Options = TypeVar("Options")


def with_reading(maps: str | Sequence[str] | None, survey: MapReading, flag: str) -> Any:
    """Return the maps that a `flag` names, with the options that say how to read their files."""
    if not (options := survey.stated()):
        return maps
    listed = [maps] if isinstance(maps, str) else maps or []
    if all(map(named_map, listed)):
        raise InputError(f"{flag_of(min(options))} describes a height map: add {flag} FILE.")
    return [name if named_map(name) else {"file": name, **options} for name in listed]


@dataclass(frozen=True, kw_only=True)
class WithScenario:
    scenario: str | None = None
    """A preset (field, ideal, narrow, drone, outdoor, space, town, city, uplink) or a TOML file.
    By default field, whose values the other options show, unless a learned policy brings its
    own."""
    team: tyro.conf.OmitArgPrefixes[groups.Team] = field(default_factory=groups.Team)
    sensor: tyro.conf.OmitArgPrefixes[groups.Sensor] = field(default_factory=groups.Sensor)
    vehicle: tyro.conf.OmitArgPrefixes[groups.Vehicle] = field(default_factory=groups.Vehicle)
    world: tyro.conf.OmitArgPrefixes[groups.World] = field(default_factory=groups.World)
    radio: tyro.conf.OmitArgPrefixes[groups.Radio] = field(default_factory=groups.Radio)
    reward: tyro.conf.OmitArgPrefixes[groups.Reward] = field(default_factory=groups.Reward)
    survey: tyro.conf.OmitArgPrefixes[MapReading] = field(default_factory=MapReading)
    stated: tyro.conf.Suppress[frozenset[str]] = frozenset()  # the fields that a flag gave

    def stated_of(self, group: Any) -> dict[str, Any]:
        """Return the fields of one group of options that a flag gave."""
        return {name: value for name, value in vars(group).items() if name in self.stated}

    @functools.cached_property
    def changes(self) -> dict[str, Any]:
        """The settings that the flags change."""
        base, changes = load_scenario(self.scenario or "field"), dict[str, Any]()
        for group in groups.GROUPS:
            changes |= self.stated_of(getattr(self, group))
        if len(changes.get("terrain") or ()) == 1:  # which may be `none`
            changes["terrain"] = changes["terrain"][0]
        if self.survey.stated():
            given = changes.get("terrain", base.terrain and base.terrain.file)
            changes["terrain"] = with_reading(given, self.survey, "--terrain")
        if "metrics" in changes or CUSTOM_METRICS.get():
            changes["metrics"] = metrics_from(changes.get("metrics", metric_words(base.metrics)))
        return changes

    @functools.cached_property
    def settings(self) -> Scenario:
        return load_scenario(self.scenario or "field", **self.changes)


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
class WithSetup(WithTracks):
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
    """residual or direct, for an SB3 .zip that does not state its own. With evader, the
    policies are the agents', against the relay in --opponent."""

    def lineup(self, policies: Any, baseline: str | None = None) -> Lineup:
        """Load the policies, and check everything about where they play."""
        names = "scenario", "opponent", "role", "plan_effort", "county", "mpc_effort"
        given = {name: getattr(self, name) for name in names}
        return prepare_lineup(
            policies, self.changes, baseline=baseline, tracks=self.recording(), **given
        )

    def lineup_to_show(self, policies: Sequence[str] | None) -> Lineup:
        """Return the line-up for `play` and `record`, which by default show one shipped policy."""
        if policies is not None:
            return self.lineup(policies)
        default = "mixed" if self.role == "evader" else layout_of(self.settings).player
        return self.lineup({default: as_shipped(default)})


def parse(options: type[Options], name: str, arguments: Sequence[str]) -> Options:
    prog, description = f"relay-gym {name}", inspect.getdoc(options)
    if "--help-all" in arguments:
        arguments = ["--help"]
    elif {"-h", "--help"}.intersection(arguments):
        print(f"usage: {prog} [OPTIONS]\n\n{description}\n\n--help-all lists every option.")
        raise SystemExit(0)
    if issubclass(options, WithReading) and not hasattr(options, "fps"):
        arguments = [re.sub(r"^--fps(?=$|=)", "--track-fps", word) for word in arguments]
    summary = (description or "").split("\n\n")[0]
    parsed: Any = tyro.cli(options, args=arguments, prog=prog, description=summary)
    if not isinstance(parsed, WithScenario):
        return parsed
    # Only the flags that were given change the scenario or the recipe, whose defaults vary.
    flags = (word[2:].split("=")[0].replace("-", "_") for word in arguments if word[:2] == "--")
    stated = frozenset(flag.removeprefix("no_") for flag in flags)
    return dataclasses.replace(parsed, stated=stated)  # type: ignore[return-value]
