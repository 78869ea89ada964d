from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import tyro

from relay_gym.cli.parsing import parse
from relay_gym.cli.pictures import checked_picture, draw
from relay_gym.errors import InputError, choice, require_extra
from relay_gym.files import require_writable, write_text
from relay_gym.scenario.loading import PRESETS


@dataclass(frozen=True, kw_only=True)
class Options:
    """Fit lag, relay_accel, dead_time and wind to a flight log, and write them as a scenario.

    Example: relay-gym fit flight.csv --out mine.toml

      FILE                     a table of time, cmd_x and cmd_y, with x and y or vx and vy
      --out FILE               the new scenario file
      --preset NAME            where its other settings come from
      --columns FIELD NAME ... the column of any of: time cmd_x cmd_y x y vx vy
    """

    file: tyro.conf.Positional[str | None] = None
    """A table of time, cmd_x and cmd_y, with x and y or vx and vy, all in one fixed frame."""
    out: Path = Path("vehicle.toml")
    """The new scenario file."""
    picture: Path | None = None
    """By default, a .png beside it."""
    preset: str = "drone"
    """Where its other settings come from."""
    columns: dict[str, str] = field(default_factory=dict)
    """A column's name, or its number from 1, for any of: time cmd_x cmd_y x y vx vy."""
    time_unit: str | None = None
    """Of a time that is a plain number: ns, us, ms or s."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "fit", arguments)
    if options.file is None:
        raise InputError("Name the log first: relay-gym fit FILE")
    preset, out = choice("preset", options.preset, PRESETS), options.out
    if out.suffix.lower() != ".toml" or out.exists():
        raise InputError(f"--out {out} must be a .toml file that does not exist yet.")
    require_writable(out)
    picture = checked_picture(options.picture, out.with_suffix(".png"), "--picture")
    require_extra("tracks", "pandas")
    from relay_gym.fitting.log import read_log
    from relay_gym.fitting.model import fit_vehicle

    log = read_log(options.file, options.columns, options.time_unit)
    print(log.reading)
    fit = fit_vehicle(log, PRESETS[preset].dt)
    print(fit.summary())
    lines = (f"{name} = {value}\n" for name, value in fit.settings.items())
    write_text(out, f'preset = "{preset}"\n{"".join(lines)}')
    print(f"Wrote {out}")
    draw("relay_gym.fitting.plot", fit, picture)
    scenario = PRESETS[preset].replace(**fit.settings)
    assumed = ["relay_speed", "delay", "agent_speed"]
    if scenario.dimensions == 3:
        assumed += ["climb_speed", "position_error", "height_error"]
    listed = ", ".join(f"{name} {getattr(scenario, name):g}" for name in assumed)
    print(f"Measured, in level flight: {', '.join(fit.settings)}.")
    print(f"Assumed, from the preset {preset}: {listed}, and all its other settings.")
    if scenario.dimensions == 3:
        print("The log shows no climb, so it cannot tell whether the shield's proof applies.")
    else:
        proof = scenario.replace(shield=True).guarantees()["shield_collision"]
        print(f"With the shield, if those are right: {proof}")
