"""The report's HTML. Every piece of text passes through `_text`, since names are the user's."""

import base64
import html
import io
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from matplotlib.figure import Figure

from relay_gym.envs.opponents import source_of
from relay_gym.evaluation import table
from relay_gym.evaluation.measures import Measure
from relay_gym.evaluation.pictures import plot_episodes
from relay_gym.evaluation.report import charts
from relay_gym.evaluation.report.studies import Column, Studies
from relay_gym.evaluation.results import Comparison, PolicyResult
from relay_gym.files import printable
from relay_gym.metrics.listing import is_custom
from relay_gym.policies.acting import flown_in
from relay_gym.policies.names import as_typed
from relay_gym.scenario.flags import scenario_flags
from relay_gym.scenario.values import RADIO
from relay_gym.tracks.options import tracks_flags
from relay_gym.version import __version__

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2733; max-width: 1100px; margin: 2em auto;
       padding: 0 1em }
h2 { margin-top: 2em } img { max-width: 100% } div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3em .5em; text-align: right; border-bottom: 1px solid #d8dde3 }
th:first-child, td:has(code) { text-align: left }
small { display: block; color: #56616e; font-size: 11px; white-space: nowrap }
"""
_LEADING_FIGURES = 4
_EPISODE_PIXELS_PER_INCH = 270  # so that two episodes nearly fill the page
_RANGE = "A policy far to the right keeps the agents in view by backing away from them."
_RANGE_OVER_TERRAIN = (
    "From further off, more of the team fits in the picture, but more buildings can come between, "
    "and the link weakens."
)


def _text(tag: str, text: str) -> str:
    return f"<{tag}>{html.escape(printable(text))}</{tag}>"


def _cell(lines: Sequence[str], shade: float = 0) -> str:
    tint = f' style="background: rgb(213 94 0 / {0.5 * shade:.2f})"' if shade else ""
    return f"<td{tint}>{html.escape(lines[0])}{''.join(_text('small', x) for x in lines[1:])}</td>"


def _table(headers: Iterable[str], rows: Iterable[tuple[str, Iterable[str]]]) -> str:
    head = "".join(_text("th", header) for header in headers)
    body = "\n".join(f"<tr>{_text('th', name)}{''.join(cells)}</tr>" for name, cells in rows)
    return f"<div><table>\n<tr>{head}</tr>\n{body}\n</table></div>"


def _figures(figures: table.TextTable) -> str:
    rows = ((name, map(_cell, cells)) for name, cells in figures.rows)
    return _table(["Policy", *figures.headers], rows)


def _image(figure: Figure, description: str, pixels_per_inch: int = 96) -> str:
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(drawing.getvalue()).decode()
    width = round(figure.get_figwidth() * pixels_per_inch)
    return f'<img alt="{description}" width="{width}" src="data:image/svg+xml;base64,{encoded}">'


def _matrix(comparison: Comparison, columns: dict[str, Column], measure: Measure) -> str:
    """Return a table of policies by opponents, shaded by the share of steps or episodes that went
    wrong."""

    every = [estimates for column in columns.values() for estimates in column.values()]
    written = measure.for_column(estimates[measure.name] for estimates in every)

    def cell(column: Column, name: str) -> str:
        if name not in column:
            return _cell([""])
        estimate, is_built_in = column[name][measure.name], measure.digits is not None
        wrong = estimate.mean if measure.is_rate else 1 - estimate.mean
        return _cell(table.cell(written, estimate), shade=wrong**0.5 if is_built_in else 0)

    rows = ((name, [cell(c, name) for c in columns.values()]) for name in comparison.policies)
    return _text("h3", measure.label) + _table(["Policy", *columns], rows)


def replay_command(comparison: Comparison, result: PolicyResult) -> str:
    seed, policy = result.worst_episode["seed"], result.competitor.source
    opponent = source_of(comparison.opponent)
    setup, played = comparison.setup, comparison.opponent
    if setup.scores_agents:
        policy, opponent, played = comparison.opponent_name, policy, result.competitor.agents
    in_memory = setup.tracks is not None and not setup.tracks.files
    terrain = comparison.scenario.terrain
    maps = terrain.maps if terrain else ()
    in_memory |= any(not (x.file or isinstance(x.stored(), str)) for x in maps)
    in_memory |= any(is_custom(metric) and metric.weight for metric in comparison.scenario.metrics)
    if policy is None or in_memory or (opponent is None and played is not None):
        return f"env.reset(seed={seed})  # a Python object played, so replay it from Python"
    words = ["relay-gym", "play", "--policy", as_typed(policy), "--seed", str(seed)]
    words += ["--opponent", as_typed(opponent)] if opponent else []
    words += [] if setup.shield_by_default else ["--no-shield"]
    words += ["--plan-effort", str(setup.plan_effort)] if setup.plan_effort != 1 else []
    words += ["--mpc-effort", str(setup.mpc_effort)] if setup.mpc_effort != 1 else []
    words += ["--county", setup.county] if setup.county == "train" else []
    words += ["--role", result.competitor.policy.role] if ".zip" in policy else []
    return shlex.join(words + tracks_flags(setup.tracks) + scenario_flags(comparison.scenario))


def _worst_episodes(comparison: Comparison) -> str:
    def cells(result: PolicyResult) -> list[str]:
        worst, measures = result.worst_episode, comparison._measures()
        figures = [measures[name].text(worst[name]) for name in ("return", "fov_retention")]
        command = f"<td>{_text('code', replay_command(comparison, result))}</td>"
        return [*(_cell([text]) for text in (*figures, str(worst["collisions"]))), command]

    headers = ["Policy", "Return", "FoV retention", "Steps in collision", "Replay"]
    return _table(headers, ((name, cells(r)) for name, r in comparison.policies.items()))


def _premises(comparison: Comparison) -> list[str]:
    if (tracks := comparison.setup.tracks) is not None:
        return [
            f"Tracks: {', '.join(tracks.files) or 'arrays'}, digest {tracks.digest}, "
            f"seconds {tracks.span[0]:g} to {tracks.span[1]:g}.",
            "The guarantees speak of the scenario's own starts and speeds, and not a recording's.",
        ]
    claims = defaultdict(list)  # a policy may bring the shield with it
    for name, result in comparison.policies.items():
        for claim in flown_in(result.competitor.policy, comparison.scenario).guarantees().values():
            claims[str(claim)].append(name)
    everyone = list(comparison.policies)
    return [
        claim if names == everyone else f"For {', '.join(names)}: {claim}"
        for claim, names in claims.items()
    ]


def _opponents(comparison: Comparison, studies: Studies) -> Iterator[str]:
    columns: dict[str, Column] = {}
    for name, column in (*studies.opponents.items(), *studies.behaviours.items()):
        if column and column not in columns.values():
            columns[name if name not in columns else f"{name}, scripted"] = column
    if columns:
        yield _text("h2", "Relay by opponent")
        yield _text("p", "A figure that is zero against every opponent is left out.")
        yield from (
            _matrix(comparison, columns, x) for x in charts.varying(comparison, columns.values())
        )


def page(comparison: Comparison, studies: Studies) -> str:
    (main_figures,) = comparison.grids(full=False)
    parts = [
        _text("h1", "relay-gym comparison"),
        _text("p", f"{main_figures.title}. Means with 95% intervals."),
        _figures(main_figures.columns(slice(_LEADING_FIGURES))),
        *(_text("p", note) for note in (*comparison.notes, *studies.notes)),
    ]
    for title, episodes in studies.episodes.items():
        figure = plot_episodes(episodes)
        parts += [_text("h2", title), _image(figure, title, _EPISODE_PIXELS_PER_INCH)]
    every_figure, *differences = comparison.grids(full=True)
    parts += [
        _text("h2", "Every figure"),
        _text("p", comparison.legend(full=True)),
        _figures(every_figure),
    ]
    for paired in differences:
        parts += [_text("h2", paired.title), _figures(paired)]
    parts += [
        _text("h2", "Retention against mean range"),
        _text("p", _RANGE_OVER_TERRAIN if comparison.scenario.terrain else _RANGE),
        _image(charts.retention_against_range(comparison), "Retention against mean range"),
        *_opponents(comparison, studies),
    ]
    if comparison.scenario.frequency_ghz:
        parts += [_text("h2", "Rates"), _image(charts.rates(comparison), "The rate's distribution")]
    others = [setting for setting in studies.sweeps if setting not in RADIO]
    for title, settings in (("Sweeps of the radio", list(RADIO)), ("Sweeps", others)):
        if swept := charts.sweeps(comparison, studies, settings):
            parts += [
                _text("h2", title),
                _text("p", "One setting changes at a time. Learned policies are not retrained."),
                _image(swept, title),
            ]
    parts += [
        *(_text("p", f"Left out. {reason}") for reason in studies.left_out),
        _text("h2", "Worst episodes"),
        _worst_episodes(comparison),
        _text("h2", "Scenario"),
        _text("p", ", ".join(f"{k}={v}" for k, v in comparison.scenario.to_dict().items())),
        *(_text("p", line) for line in _premises(comparison)),
        _text("small", f"relay-gym {__version__}"),
    ]
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>relay-gym comparison</title>\n<style>{_STYLE}</style>\n{body}\n</html>\n"
    )
