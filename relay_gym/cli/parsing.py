"""From command-line arguments to a command's dataclass, with a flag for every scenario setting."""

import argparse
import dataclasses
import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, TypeVar

import tyro

from relay_gym.scenario import Scenario, load_scenario

Options = TypeVar("Options")


@dataclass(frozen=True, kw_only=True)
class WithScenario:
    scenario: Annotated[str, tyro.conf.arg(metavar="NAME|FILE")] = "field"
    """A preset (field, ideal, narrow) or a TOML file. The settings flags change it further."""
    settings: tyro.conf.OmitArgPrefixes[Scenario] = dataclasses.field(default_factory=Scenario)


def parse(options: type[Options], name: str, arguments: Sequence[str]) -> Options:
    default = options()
    if isinstance(default, WithScenario):
        # The flags' defaults are the chosen scenario's, so it has to be known first.
        early = argparse.ArgumentParser(f"relay-gym {name}", add_help=False, allow_abbrev=False)
        early.add_argument("--scenario", default=default.scenario)
        scenario = load_scenario(early.parse_known_args(arguments)[0].scenario)
        default = dataclasses.replace(default, settings=scenario)
    return tyro.cli(
        options,
        args=arguments,
        default=default,
        prog=f"relay-gym {name}",
        description=inspect.getdoc(options),
    )
