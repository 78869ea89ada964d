"""Write docs/reference.md from the docstrings: python baselines/reference.py"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import relay_gym
from relay_gym.cli.help import field_docs
from relay_gym.files import write_text

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"


def _call(name: str, function: Any) -> str:
    """Its signature without the annotations, which differ between versions of Python."""
    signature = inspect.signature(function)
    plain = [
        x.replace(annotation=x.empty) for x in signature.parameters.values() if x.name != "self"
    ]
    return f"`{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}`"


def _prose(thing: Any) -> str:
    text, _, arguments = (inspect.getdoc(thing) or "").partition("\n\nArgs:")
    arguments = re.sub(r"\n {4}([*\w]+):", r"\n- `\1`:", re.sub(r"\n {8}", " ", arguments))
    text = re.sub(r"docs/(\w+\.md)", r"[\1](\1)", f"{text}\n{arguments}")
    return text.strip()


def _members(kind: type) -> Iterator[str]:
    for name, doc in field_docs(kind).items():
        if not name.startswith("_"):
            yield f"- `{name}`: {doc}"
    ours = [base for base in kind.__mro__[::-1] if base.__module__.startswith("relay_gym")]
    for name, member in sorted({k: v for base in ours for k, v in vars(base).items()}.items()):
        is_property = isinstance(member, property | functools.cached_property)
        if (name == "__call__" or name[0] != "_") and (is_property or inspect.isfunction(member)):
            doc = " ".join((member.__doc__ or "").split())
            yield f"- {f'`{name}`' if is_property else _call(name, member)}{': ' * bool(doc)}{doc}"


def reference() -> str:
    parts = ["# Reference", "Every public name of `relay_gym`, from its docstring."]
    for name in sorted([*relay_gym.__all__, "RelayVecEnv"], key=str.lower):
        thing = getattr(relay_gym, name)
        is_class = inspect.isclass(thing)
        called = not is_class or not (
            dataclasses.is_dataclass(thing) or issubclass(thing, Exception)
        )
        called &= thing not in (relay_gym.Terrain, relay_gym.Policy)  # users never make these so
        parts += [f"## {name}", _call(name, thing.__init__ if is_class else thing) * called]
        parts += [_prose(thing), "\n".join(_members(thing)) if is_class else ""]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    write_text(PAGE, reference())
