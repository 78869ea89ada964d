"""Write docs/reference.md from the docstrings: python docs/make_reference.py"""

import ast
import inspect
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import relay_gym
from relay_gym.core.truth import State
from relay_gym.envs.cities.envs import CitiesEnv, CitiesVectorEnv
from relay_gym.envs.view import WorldView
from relay_gym.evaluation.cities.scores import BenchmarkScores
from relay_gym.evaluation.results import Comparison, PolicyResult, Result, SeedsResult
from relay_gym.evaluation.rollout import Episode
from relay_gym.evaluation.statistics import Estimate
from relay_gym.files import write_text
from relay_gym.scenario.guarantees import ShieldGuarantee
from relay_gym.terrain.options import MapReading
from relay_gym.tracks.options import Reading

PAGE = Path(__file__).with_name("reference.md")
_INTRODUCTION = """The names on this page are public, as are the environment ids, the settings and
the commands' flags. The environments also have the usual methods of Gymnasium or
Stable-Baselines3. Any other name is internal, and may change. The [changelog](../CHANGELOG.md) has
the upgrade step for each change to a public one."""
_OF_WORLDS = (
    "role scenario randomize observation_names last_observation time relay_position "
    "relay_heading_deg agent_positions station_position terrain measurements fork imagine"
)
# Each class on the page, and its public members. A `*` stands for all its documented fields.
_MEMBERS: dict[type, str] = {
    BenchmarkScores: "is_standard served_by save_figure",
    CitiesEnv: "",
    CitiesVectorEnv: "",
    relay_gym.BearingController: "__call__",
    relay_gym.InputError: "",
    relay_gym.Metric: "",
    relay_gym.MissingExtraError: "",
    relay_gym.Pilot: "status reason reset step",
    relay_gym.Policy: "role scenario act predict value reset",
    relay_gym.RelayEnv: f"{_OF_WORLDS} reset window_closed",
    relay_gym.RelayVecEnv: "",
    relay_gym.RelayVectorEnv: f"{_OF_WORLDS} reset render window_closed",
    relay_gym.Scenario: "* behaviours critical_gain steps span guarantees replace to_dict",
    relay_gym.ScenarioWarning: "",
    relay_gym.Shield: "__call__",
    relay_gym.Terrain: "digest name credit maps cell size height walkable visible path_loss_db "
    "from_lat_lon to_lat_lon from_crs summary to_dict",
    relay_gym.Tracks: "ids left_out digest span reading samples speeds split between to_dict",
    Comparison: "scenario notes save_csv save_json save_latex to_frame",
    Episode: "scenario seed terrain station_position draws save_csv",
    Estimate: "",
    Result: "",
    PolicyResult: "episodes worst_episode",
    SeedsResult: "members spread",
    ShieldGuarantee: "*",
    State: "dt time relay_position relay_velocity relay_air_velocity command relay_heading_deg "
    "agent_positions in_view collision height visible path_loss_db station_position rate_mbps "
    "direct_rate_mbps demand_mbps power_w snr_db access_snr_db backhaul_snr_db",
    WorldView: "num_envs observation_space action_space",
}
_CONSTRUCTED = (
    *(CitiesEnv, CitiesVectorEnv),
    *(relay_gym.BearingController, relay_gym.Metric, relay_gym.Pilot, relay_gym.RelayEnv),
    *(relay_gym.RelayVecEnv, relay_gym.RelayVectorEnv, relay_gym.Shield),
)
_OPTIONS = {"load_tracks": Reading, "load_terrain": MapReading}


def _call(name: str, function: Any) -> str:
    """Its signature without the annotations, which differ between versions of Python."""
    signature = inspect.signature(function)
    plain = [
        x.replace(annotation=x.empty) for x in signature.parameters.values() if x.name != "self"
    ]
    text = str(signature.replace(parameters=plain, return_annotation=signature.empty))
    return "`{}{}`".format(name, re.sub(r"<[\w.]+: (.*?)>", r"\1", text))  # an enum, by its value


def _prose(thing: Any) -> str:
    text, _, arguments = (inspect.getdoc(thing) or "").partition("\n\nArgs:")
    arguments = re.sub(r"\n {4}([*\w]+):", r"\n- `\1`:", re.sub(r"\n {8}", " ", arguments))
    text = re.sub(r"docs/(\w+\.md)", r"[\1](\1)", f"{text}\n{arguments}")
    return text.strip()


def _field_docs(kind: type) -> dict[str, str]:
    """Return the string under each attribute of a class, and of its bases."""
    docs = {}
    for base in (x for x in kind.__mro__[::-1] if x.__module__.startswith("relay_gym")):
        body = ast.parse(inspect.getsource(base)).body[0].body  # type: ignore[attr-defined]
        for field, after in itertools.pairwise(body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                docs[ast.unparse(field.target)] = " ".join(ast.literal_eval(after.value).split())
    return docs


def _members(kind: type, listed: str) -> Iterator[str]:
    fields = _field_docs(kind)
    for name in listed.replace("*", " ".join(fields)).split():
        if name in fields:
            yield f"- `{name}`: {fields[name]}"
            continue
        member = inspect.getattr_static(kind, name)
        heading = _call(name, member) if inspect.isfunction(member) else f"`{name}`"
        yield f"- {heading}: {' '.join(member.__doc__.split())}"


def reference() -> str:
    parts = ["# Reference", _INTRODUCTION]
    things = {name: getattr(relay_gym, name) for name in relay_gym.__all__}
    things |= {kind.__name__: kind for kind in _MEMBERS}
    for name, thing in sorted(things.items(), key=lambda item: item[0].lower()):
        parts.append(f"## {name}")
        if isinstance(thing, tuple):
            parts.append(f"The names {', '.join(f'`{x}`' for x in thing)}.")
            continue
        if not inspect.isclass(thing):
            parts += [_call(name, thing), _prose(thing)]
            if name in _OPTIONS:
                parts.append("\n".join(_members(_OPTIONS[name], "*")))
            continue
        if thing in _CONSTRUCTED:
            parts.append(_call(name, thing.__init__))
        parts += [_prose(thing), "\n".join(_members(thing, _MEMBERS[thing]))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    write_text(PAGE, reference())
