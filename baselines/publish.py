"""Write scores.json into the marked tables of the README and the docs, and draw the curves."""

import re

import numpy as np
import score
from matplotlib.figure import Figure
from tables import TABLES

from relay_gym.files import write_text

ROOT = score.HERE.parent
CURVES = score.HERE / "curves"
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "<!-- table:" in page.read_text(encoding="utf-8")
]


def filled(page: str) -> str:
    """`page` with each `<!-- table: name -->` ... `<!-- end -->` brought up to date."""
    stored = score.stored()
    marked = r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(
        marked, lambda m: f"{m[1]}\n{TABLES[m[2]](stored)}\n{m[3]}", page, flags=re.DOTALL
    )


def draw_curves(file: str, *names: str) -> None:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, colour in zip(names, ("#0072b2", "#d55e00"), strict=False):
        for k, path in enumerate(sorted(CURVES.glob(f"{name}-*.csv"))):
            steps, returns = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T
            axes.plot(
                steps / 1e6, -returns, ".-", color=colour, linewidth=1, label=None if k else name
            )
    axes.set(xlabel="Training steps (millions)", ylabel="−return (lower is better)", yscale="log")
    axes.legend(frameon=False)
    axes.grid(alpha=0.25)
    figure.savefig(ROOT / "docs" / "images" / file, dpi=100)


def draw_scout_curves() -> None:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    for k, path in enumerate(sorted(CURVES.glob("scout-*.csv"))):
        curve = np.genfromtxt(path, delimiter=",", names=True)
        axes.plot(curve["steps"] / 1e6, curve["served"], ".-", linewidth=1, label=f"Seed {k}")
    axes.set(xlabel="Training steps (millions)", ylabel="Served, on validation maps")
    axes.legend(frameon=False)
    axes.grid(alpha=0.25)
    figure.savefig(ROOT / "docs" / "images" / "scout-curves.png", dpi=100)


def main() -> None:
    for page in PAGES:
        write_text(page, filled(page.read_text(encoding="utf-8")))
    draw_curves("learning-curves.png", "residual", "direct")
    draw_curves("uplink-curves.png", "uplink")
    draw_scout_curves()


if __name__ == "__main__":
    main()
