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
from relay_gym.evaluation.measures import Measure, legend_of
from relay_gym.evaluation.pictures import plot_episodes
from relay_gym.evaluation.report import charts
from relay_gym.evaluation.report.studies import Column, Studies
from relay_gym.evaluation.results import Comparison, PolicyResult
from relay_gym.files import printable
from relay_gym.metrics.listing import is_own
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


def _image(figure: Figure, description: str, pixels_per_inch: int = 96) -> str:
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(drawing.getvalue()).decode()
    width = round(figure.get_figwidth() * pixels_per_inch)
    return f'<img alt="{description}" width="{width}" src="data:image/svg+xml;base64,{encoded}">'


def _matrix(comparison: Comparison, columns: dict[str, Column], measure: Measure) -> str:
    """Policies by opponents, shaded by the share of steps or episodes that went wrong."""

    def cell(column: Column, name: str) -> str:
        if name not in column:
            return _cell([""])
        estimate, ours = column[name][measure.name], measure.digits is not None
        wrong = estimate.mean if measure.is_rate else 1 - estimate.mean
        return _cell(table.cell(measure, estimate), shade=wrong**0.5 if ours else 0)

    rows = ((name, [cell(c, name) for c in columns.values()]) for name in comparison.policies)
    return _text("h3", measure.label) + _table(["Policy", *columns], rows)


def replay_command(comparison: Comparison, result: PolicyResult) -> str:
    seed, policy = result.worst_episode["seed"], result.entrant.source
    opponent = source_of(comparison.opponent)
    arena, played = comparison.arena, comparison.opponent
    if arena.scores_agents:
        policy, opponent, played = comparison.opponent_name, policy, result.entrant.agents
    in_memory = arena.tracks is not None and not arena.tracks.files
    terrain = comparison.scenario.terrain
    maps = terrain.maps if terrain else ()
    in_memory |= any(not (x.file or isinstance(x.stored(), str)) for x in maps)
    in_memory |= any(is_own(metric) and metric.weight for metric in comparison.scenario.metrics)
    if policy is None or in_memory or (opponent is None and played is not None):
        return f"env.reset(seed={seed})  # a Python object played, so replay it from Python"
    words = ["relay-gym", "play", "--policy", as_typed(policy), "--seed", str(seed)]
    words += ["--opponent", as_typed(opponent)] if opponent else []
    words += [] if arena.shield_by_default else ["--no-shield"]
    words += ["--plan-effort", str(arena.plan_effort)] if arena.plan_effort != 1 else []
    words += ["--mpc-effort", str(arena.mpc_effort)] if arena.mpc_effort != 1 else []
    words += ["--county", arena.county] if arena.county == "train" else []
    words += ["--role", result.entrant.policy.role] if ".zip" in policy else []
    return shlex.join(words + tracks_flags(arena.tracks) + scenario_flags(comparison.scenario))


def _worst_episodes(comparison: Comparison) -> str:
    def cells(result: PolicyResult) -> list[str]:
        worst, measures = result.worst_episode, comparison._measures()
        figures = [measures[name].text(worst[name]) for name in ("return", "fov_retention")]
        command = f"<td>{_text('code', replay_command(comparison, result))}</td>"
        return [*(_cell([text]) for text in (*figures, str(worst["collisions"]))), command]

    headers = ["Policy", "Return", "FoV retention", "Steps in collision", "Replay"]
    return _table(headers, ((name, cells(r)) for name, r in comparison.policies.items()))


def _premises(comparison: Comparison) -> list[str]:
    if (tracks := comparison.arena.tracks) is not None:
        return [
            f"Tracks: {', '.join(tracks.files) or 'arrays'}, digest {tracks.digest}, "
            f"seconds {tracks.span[0]:g} to {tracks.span[1]:g}.",
            "The guarantees speak of the scenario's own starts and speeds, and not a recording's.",
        ]
    claims = defaultdict(list)  # a policy may bring the shield with it
    for name, result in comparison.policies.items():
        for claim in flown_in(result.entrant.policy, comparison.scenario).guarantees().values():
            claims[str(claim)].append(name)
    everyone = list(comparison.policies)
    return [f"For {', '.join(own)}: " * (own != everyone) + claim for claim, own in claims.items()]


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
    measures = comparison._measures()
    parts = [
        _text("h1", "relay-gym comparison"),
        *(_text("p", x) for x in (legend_of(measures), *comparison.notes, *studies.notes)),
    ]
    headers = ["Policy", *(measure.label for measure in measures.values())]
    for title, rows in comparison.sections():
        parts += [
            _text("h2", title),
            _table(headers, ((r.name, map(_cell, r.cells.values())) for r in rows)),
        ]
    for title, episodes in studies.episodes.items():
        parts += [_text("h2", title), _image(plot_episodes(episodes), title, 2 * 96)]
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
