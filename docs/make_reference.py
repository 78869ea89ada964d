"""Write docs/reference.md from the docstrings: python docs/make_reference.py"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import relay_gym
from relay_gym.cli.help import field_docs
from relay_gym.core.truth import State
from relay_gym.evaluation.results import Comparison, Result
from relay_gym.evaluation.rollout import Episode
from relay_gym.evaluation.statistics import Estimate
from relay_gym.files import write_text
from relay_gym.scenario.guarantees import ShieldGuarantee
from relay_gym.terrain.options import MapReading
from relay_gym.tracks.options import Reading

PAGE = Path(__file__).with_name("reference.md")
_INTRODUCTION = """The names on this page are public, as are the environment ids, the settings and
the commands' flags: a program that uses them keeps working in every later release. The environments
also have the usual methods of Gymnasium or Stable-Baselines3. Any other name is internal. Those of
earlier releases, such as `Terrain.under`, still work, and new ones begin with an underscore."""
_RETURNED = Episode, State, Comparison, Result, Estimate, ShieldGuarantee
_NEVER_MADE = relay_gym.Terrain, relay_gym.Policy, Estimate, State  # by a user's own call
_INTERNAL = ("under", "caveat")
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


def _fields(kind: type) -> Iterator[str]:
    for name, doc in field_docs(kind).items():
        if not name.startswith("_"):
            yield f"- `{name}`: {doc}"


def _members(kind: type) -> Iterator[str]:
    yield from _fields(kind)
    ours = [base for base in kind.__mro__[::-1] if base.__module__.startswith("relay_gym")]
    for name, member in sorted({k: v for base in ours for k, v in vars(base).items()}.items()):
        is_property = hasattr(member, "fget") or isinstance(member, functools.cached_property)
        if (name == "__call__" or name[0] != "_") and (is_property or inspect.isfunction(member)):
            own = getattr(member, "fget", member)
            if name not in _INTERNAL and (doc := " ".join((own.__doc__ or "").split())):
                yield f"- {f'`{name}`' if is_property else _call(name, member)}: {doc}"


def reference() -> str:
    parts = ["# Reference", _INTRODUCTION]
    things = {name: getattr(relay_gym, name) for name in (*relay_gym.__all__, "RelayVecEnv")}
    things |= {kind.__name__: kind for kind in _RETURNED}
    for name, thing in sorted(things.items(), key=lambda item: item[0].lower()):
        is_class = inspect.isclass(thing)
        called = not is_class or not (
            dataclasses.is_dataclass(thing) or issubclass(thing, Exception)
        )
        called = (called and thing not in _NEVER_MADE) or thing is relay_gym.Metric
        parts += [f"## {name}", _call(name, thing.__init__ if is_class else thing) * called]
        parts += [_prose(thing)]
        if is_class or name in _OPTIONS:
            parts += ["\n".join(_members(thing) if is_class else _fields(_OPTIONS[name]))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    write_text(PAGE, reference())
