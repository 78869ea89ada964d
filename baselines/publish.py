"""Write scores.json into the marked tables of the README and the docs, and draw the curves."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import score
from matplotlib.figure import Figure

from relay_gym.evaluation.statistics import MEASURES, Estimate
from relay_gym.files import read_json, write_text

ROOT = score.HERE.parent
CURVES = score.HERE / "curves"
PAGES = [ROOT / "README.md", ROOT / "docs" / "results.md"]
_MAIN = ["fov_retention", "collided", "link_retention"]

Scores = dict[str, Any]


def _cell(scores: Scores, key: str, interval: bool = True) -> str:
    if key not in scores:
        return ""
    is_difference = key == "return_difference"
    measure, estimate = MEASURES["return" if is_difference else key], Estimate(*scores[key])
    mean = measure.text(estimate.mean, "+" if is_difference else "")
    return f"{mean} {measure.interval(estimate)}" if interval else mean


def _table(
    headers: Sequence[str],
    rows: Iterable[tuple[Sequence[str], Scores]],
    keys: Sequence[str],
    interval: bool = True,
) -> str:
    labels = [MEASURES[key].label if key in MEASURES else "Return − `tuned`'s" for key in keys]
    lines = [[*headers, *labels], ["---"] * len(headers) + ["---:"] * len(keys)]
    lines += [[*names, *(_cell(scores, key, interval) for key in keys)] for names, scores in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _named(study: Scores) -> list[tuple[list[str], Scores]]:
    return [([name if " " in name else f"`{name}`"], scores) for name, scores in study.items()]


def tables() -> dict[str, str]:
    stored = read_json(score.SCORES, "scores", score.FORMAT)
    studies, trial = stored["studies"], stored["shield_trial"]
    attacks = [
        (
            [f"`{target.policy}`{', shielded' if target.shield else ''}", f"{goal}, seed {seed}"],
            studies[f"{goal} {seed} on {name}"][name],
        )
        for name, target in score.TARGETS.items()
        for goal, seed in target.attacks
    ]
    teams = [
        ([str(n), *names], s) for n in (1, 5, 10) for names, s in _named(studies[f"team of {n}"])
    ]
    seeds = [
        ([f"`{name}`, all three (sd of return {s['return_spread']:.2f})"], s)
        if "return_spread" in s
        else (["`{}`, seed {}".format(*name.split("/"))], s)
        for name, s in studies["seeds"].items()
        if name != "tuned"
    ]
    shield = [(["`field`, `mixed`", *n], s) for n, s in _named(studies["shield"])]
    shield += [(["`ideal`, `evader`", *n], s) for n, s in _named(studies["shield, evader, ideal"])]
    counts = "".join(
        f"| {state} | {c['steps']:,} | {c['lost']:,} | {c['collided']:,} |\n"
        for state, c in trial.items()
    )
    return {
        "headline": _table(["Relay"], _named(studies["mixed"]), [*_MAIN, "return"], False),
        "mixed": _table(
            ["Relay"],
            _named(studies["mixed"]),
            [*_MAIN, "mean_range", "return", "return_difference"],
        ),
        "seeds": _table(["Relay"], seeds, [*_MAIN, "return_difference"]),
        "teams": _table(["Agents", "Relay"], teams, _MAIN),
        "evader": _table(["Relay"], _named(studies["evader"]), _MAIN),
        "attacks": _table(["Relay", "Attack"], attacks, _MAIN),
        "shield": _table(["Setting", "Shielded relay"], shield, _MAIN),
        "trial": "| Shield | Steps | With an agent lost | With a collision |\n"
        f"| --- | ---: | ---: | ---: |\n{counts}",
    }


def filled(page: str) -> str:
    """`page` with each `<!-- table: name -->` ... `<!-- end -->` brought up to date."""
    current = tables()
    marked = r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(marked, lambda m: f"{m[1]}\n{current[m[2]]}\n{m[3]}", page, flags=re.DOTALL)


def draw_curves() -> None:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, colour in (("residual", "#0072b2"), ("direct", "#d55e00")):
        for k, path in enumerate(sorted(CURVES.glob(f"{name}-*.csv"))):
            steps, returns = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T
            axes.plot(
                steps / 1e6, -returns, ".-", color=colour, linewidth=1, label=None if k else name
            )
    axes.set(xlabel="Training steps (millions)", ylabel="−return (lower is better)", yscale="log")
    axes.legend(frameon=False)
    axes.grid(alpha=0.25)
    figure.savefig(ROOT / "docs" / "images" / "learning-curves.png", dpi=100)


def main() -> None:
    for page in PAGES:
        write_text(page, filled(page.read_text(encoding="utf-8")))
    draw_curves()


if __name__ == "__main__":
    main()
