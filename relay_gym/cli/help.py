"""A command's --help and --help-all, from the docstrings of its dataclass."""

import ast
import dataclasses
import inspect
import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import tyro

# The flags that --help shows, for the commands that have many.
_USUAL = {
    "evaluate": "scenario policies episodes opponent terrain full json report",
    "train": "scenario out steps role shield seeds jobs resume",
    "tune": "scenario out effort opponent",
    "league": "scenario out rounds jobs resume",
    "play": "scenario policy steer opponent seed observe size",
    "record": "scenario policies out opponent seed median",
    "tracks": "files out fps scale columns scenario",
}
_NAMED = dict.fromkeys(("file", "ground"), "FILE") | dict.fromkeys(("files", "tracks"), "FILE ...")
_NAMED |= dict.fromkeys(("scenario", "terrain"), "NAME|FILE") | {"metrics": "NAME [WEIGHT] ..."}
_VALUES = {bool: "", Path: "PATH", str: "NAME"}


def field_docs(kind: type) -> dict[str, str]:
    """The string under each attribute of a class, and of its bases."""
    docs = {}
    for base in (x for x in kind.__mro__[::-1] if x.__module__.startswith("relay_gym")):
        body = ast.parse(inspect.getsource(base)).body[0].body  # type: ignore[attr-defined]
        for field, after in itertools.pairwise(body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                docs[ast.unparse(field.target)] = " ".join(ast.literal_eval(after.value).split())
    return docs


def _takes(hint: Any) -> str:
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _takes(parts[0])
    if origin in (Union, UnionType):
        return _takes(parts[0]) or "True|False"
    if origin is Literal:
        return "|".join(parts)
    if origin in (tuple, Sequence):
        return f"{_takes(parts[0])} ..."
    return "NAME VALUE ..." if origin in (dict, Mapping) else _VALUES.get(hint, "N")


def _flags(options: Any, title: str) -> Iterator[tuple[str, str, str, str]]:
    """For each: its group's title, its field, how it is written, and what it does."""
    docs, groups = field_docs(type(options)), []
    for field, hint in get_type_hints(type(options), include_extras=True).items():
        value, marks = getattr(options, field), getattr(hint, "__metadata__", ())
        if dataclasses.is_dataclass(value):
            about = (inspect.getdoc(value) or "").split("\n")[0]
            groups.append(_flags(value, f"{field} options. {about}"))
        elif field in docs:
            name = (marks and getattr(marks[0], "name", None)) or field.replace("_", "-")
            takes = _NAMED.get(name) or _takes(hint)
            written = f"--{name} {takes}" if takes else f"--{name}, --no-{name}"
            written = takes if tyro.conf.Positional in marks else written
            default = f" (default: {value})" * isinstance(value, int | float | str | Path)
            yield title, field, written, docs[field] + default
    yield from itertools.chain(*groups)


def help_of(options: Any, command: str, everything: bool) -> str:
    flags = list(_flags(options, "Options:"))
    lines = [f"usage: relay-gym {command} [OPTIONS]", "", inspect.getdoc(options) or ""]
    if brief := not everything and command in _USUAL:
        by_name = {name: rest for _, name, *rest in flags}
        flags = [("Options:", x, by_name[x][0], by_name[x][1]) for x in _USUAL[command].split()]
    for title, own in itertools.groupby(flags, lambda flag: flag[0]):
        lines += ["", title]
        for _, _, written, doc in own:
            lines += textwrap.wrap(f"  {written:<24}  {doc}", 100, subsequent_indent=" " * 28)
    more = (
        "Every setting of the scenario is a flag too, such as --n-agents 5. --help-all lists them."
    )
    lines += [f"  {'-h, --help':<24}  Show the usual flags."] * (not brief)
    return "\n".join([*lines, *["", more] * brief])
