"""The `relay-gym` command. Each subcommand is a module, loaded only when it is asked for."""

import contextlib
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from relay_gym.errors import InputError, MissingExtraError, ScenarioWarning, unknown
from relay_gym.files import keeping_inputs, printable
from relay_gym.metrics.listing import CUSTOM_METRICS, checked_metrics
from relay_gym.metrics.metric import Metric
from relay_gym.terminal import tell_of_compiling
from relay_gym.version import __version__

COMMANDS = {
    "evaluate": "compare baselines and learned policies on the same episodes",
    "benchmark": "score relays in six real cities, by one number",
    "train": "train a relay or the agents with Stable-Baselines3",
    "tune": "fit the baseline `tuned`, `orbit` or `bridge` to your scenario",
    "league": "train a relay against a growing pool of learned attackers",
    "play": "watch an episode in a window, or steer in it",
    "record": "save an episode as a video, a figure or data",
    "tracks": "say what recorded tracks hold, and which settings fit them",
    "terrain": "say how a height map is read, and draw it",
    "fit": "fit the vehicle's settings to a flight log",
    "paper": "reproduce the paper's experiments",
}


def _usage() -> str:
    rows = "\n".join(f"  {name:<10}{summary}" for name, summary in COMMANDS.items())
    return (
        f"usage: relay-gym COMMAND [OPTIONS]\n\n{rows}\n\n"
        "Example: relay-gym evaluate --policies bearing residual\n"
        "Each command has its own --help."
    )


@contextlib.contextmanager
def _plain_notes() -> Iterator[None]:
    """Print each ScenarioWarning once, as a plain line."""
    told, show_warning = set[str](), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if category is not ScenarioWarning:
            show_warning(message, category, *where, **more)
        elif str(message) not in told:
            told.add(str(message))
            print(f"Note: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ScenarioWarning)
        warnings.showwarning = show
        yield


def main(arguments: Sequence[str] | None = None, metrics: Sequence[Metric] = ()) -> int:
    """Run a command, and return its exit status: 2 for bad input, 130 after Ctrl-C. Its scenario
    gains `metrics`, which may be a user's own."""
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page has no Greek
    try:
        if name in ("-h", "--help", "--version"):
            print(f"relay-gym {__version__}" if name == "--version" else _usage())
            return 0
        if name not in COMMANDS:
            raise unknown("command", name, COMMANDS)
        tell_of_compiling()
        CUSTOM_METRICS.set(checked_metrics(metrics))
        with _plain_notes(), keeping_inputs():
            status = importlib.import_module(f"{__name__}.{name}").main(rest) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, MissingExtraError, OSError) as error:
        print(f"relay-gym: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        CUSTOM_METRICS.set(())
