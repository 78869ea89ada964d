"""LaTeX tables for a paper. They need no package, and a user's names are escaped so that they stay
plain text."""

from collections.abc import Iterator, Sequence

from relay_gym.evaluation.table import TextTable
from relay_gym.files import SIGNATURE, printable

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        # These would begin an option of the line break before them, or join into ligatures.
        "[": "{[}",
        "*": "{*}",
        "-": "-{}",
        "`": "{`}",
        "'": "{'}",
    }
)


def escaped(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def _figure(lines: Sequence[str]) -> str:
    """Return a cell: its mean, with any small print beneath it."""
    mean, *small_print = (escaped(line).replace("-{}", "$-$") for line in lines)
    if not small_print:
        return mean
    stacked = r" \\ ".join([mean, *(rf"\scriptsize {line}" for line in small_print)])
    return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{stacked}\end{{tabular}}"


def _tabular(grid: TextTable) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{l{'r' * len(grid.headers)}}}"
    yield r"\hline"
    yield " & ".join(map(escaped, ["Policy", *grid.headers])) + r" \\"
    yield r"\hline"
    for name, cells in grid.rows:
        yield " & ".join([escaped(name), *map(_figure, cells)]) + r" \\"
    yield r"\hline"
    yield r"\end{tabular}"


def latex_of(grids: Sequence[TextTable], notes: Sequence[str]) -> str:
    """Return a `table` that holds the grids, with the first one's title and the notes as its
    caption."""
    caption = " ".join([f"{grids[0].title}.", "Means with 95% intervals.", *notes])
    lines = [f"% {SIGNATURE}", r"\begin{table}", r"\centering\small\setlength{\tabcolsep}{4pt}"]
    lines.append(rf"\caption{{{escaped(caption)}}}")
    for grid in grids:
        lines += [r"\par\medskip", *_tabular(grid)]
    return "\n".join([*lines, r"\end{table}", ""])
