"""A command's --help and --help-all, from the docstrings of its dataclass."""

import ast
import dataclasses
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from typing import Any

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
_POSITIONAL = {"file": "FILE", "files": "FILE ..."}
_NAMED = {"tracks": "FILE ...", "track-fps": "N", "ground": "FILE", "terrain": "NAME|FILE"}
_NAMED |= {"metrics": "NAME [WEIGHT] ..."}
_VALUES = {
    r"dict\[|Mapping": "NAME VALUE ...",
    r"tuple\[(float|int)": "N ...",
    r"tuple\[": "NAME ...",
    r"bool \| None": "True|False",
    "'bool'": "",
    "Path": "PATH",
    "str|Literal": "NAME",
    "": "N",
}


def field_docs(kind: type) -> dict[str, str]:
    """The string under each attribute of a class, and of its bases."""
    docs = {}
    for base in (x for x in kind.__mro__[::-1] if x.__module__.startswith("relay_gym")):
        body = ast.parse(inspect.getsource(base)).body[0].body  # type: ignore[attr-defined]
        for field, after in itertools.pairwise(body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                docs[ast.unparse(field.target)] = " ".join(ast.literal_eval(after.value).split())
    return docs


def _flags(options: Any, title: str) -> Iterator[tuple[str, str, str, str]]:
    """For each: its group's title, its field, how it is written, and what it does."""
    docs, groups = field_docs(type(options)), []
    for field in dataclasses.fields(options):
        value, kind = getattr(options, field.name), str(field.type)
        if dataclasses.is_dataclass(value):
            about = (inspect.getdoc(value) or "").split("\n")[0]
            groups.append(_flags(value, f"{field.name} options. {about}"))
        elif field.name in docs:
            name = "track-fps" if "track-fps" in kind else field.name.replace("_", "-")
            takes = next(text for mark, text in _VALUES.items() if re.search(mark, kind))
            takes = "|".join(re.findall(r"'(\w+)'", kind)) if "Literal" in kind else takes
            takes = _NAMED.get(name, takes)
            written = f"--{name} {takes}" if takes else f"--{name}, --no-{name}"
            plain = type(value) in (int, float, str, bool) or "Path" in type(value).__name__
            default = f" (default: {value})" * plain
            yield title, field.name, _POSITIONAL.get(name, written), docs[field.name] + default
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
