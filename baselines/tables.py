"""Each published table, as Markdown, from the contents of scores.json."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cities_study
import score

from relay_gym import load_scenario
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.statistics import Estimate
from relay_gym.terrain.cities import CITIES, title_of

Scores = dict[str, Any]

MEASURES = measures_of(load_scenario())
_MAIN = ["fov_retention", "collided", "link_retention"]
_VIEW, _VERSUS = "fov_retention", "return_difference"


def _cell(scores: Scores, key: str, interval: bool = True) -> str:
    if key not in scores:
        return ""
    mean, low, high = scores[key]
    measure = MEASURES["return" if key == _VERSUS else key]
    estimate = Estimate(mean, -math.inf if low is None else low, math.inf if high is None else high)
    text = measure.text(mean, "+" if key == _VERSUS else "")
    interval &= key != "command_change"
    return f"{text} {measure.interval(estimate)}" if interval else text


def _markdown(names: Sequence[str], figures: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [[*names, *figures], ["---"] * len(names) + ["---:"] * len(figures), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _relays(study: Scores, keys: Sequence[str], baseline: str = "tuned") -> str:
    labels = [MEASURES[k].label if k in MEASURES else f"Return − `{baseline}`'s" for k in keys]
    rows = ([f"`{name}`", *(_cell(scores, key) for key in keys)] for name, scores in study.items())
    return _markdown(["Relay"], labels, rows)


def worst(stored: Scores, prefix: str, relay: str) -> Scores:
    """The least FoV retention and the most collisions, over the attacks whose name begins so."""
    attacks = stored["learned"] | stored["planners"] | stored["towns"] | stored["town planners"]
    attacks |= {f"uplink, {name}": scores for name, scores in stored["uplink attacks"].items()}
    for name, defender in score.DEFENDERS.items():
        attacks |= {f"town, {name}, {x}": {defender: y} for x, y in stored["walkers"][name].items()}
    met = [
        scores[relay]
        for name, scores in attacks.items()
        if name.startswith(prefix) and relay in scores
    ]
    if not met:
        return {}
    view, collided = (sorted(scores[key] for scores in met) for key in _MAIN[:2])
    return {"fov_retention": view[0], "collided": collided[-1]}


def _pair(scores: Scores) -> str:
    return " / ".join(_cell(scores, key, False) for key in _MAIN[:2]) if scores else ""


def _over_a_town(stored: Scores) -> Scores:
    bearing = {"bearing": stored["towns"]["town, mixed"]["bearing"]}
    scout = {"scout+shield": stored["scout on the town"]["town"]["scout"]}
    recipe = {"Planner+shield": stored["recipe"]["Planner"]}
    return bearing | stored["planning"]["town"] | scout | recipe


def _share(estimate: Sequence[float] | None, sign: str = "") -> str:
    return "{0:{3}.3f} [{1:{3}.3f}, {2:{3}.3f}]".format(*estimate, sign) if estimate else ""


def benchmark(stored: Scores) -> str:
    def row(relay: str) -> list[str]:
        scores = stored["benchmark"][relay]
        shares = [f"{scores[key][0]:.3f}" for key in (_VIEW, "link_retention")]
        headline = [_share(scores["served"]), _share(scores.get("lead"), "+")]
        return [f"`{relay}`", *headline, *shares, f"{scores['collided'][0]:.1%}"]

    figures = ["Served", "Lead over `follow+mpc`", "In view", "Linked", "Collisions"]
    return _markdown(["Relay"], figures, map(row, cities_study.RELAYS))


def _served_by(stored: Scores, kinds: dict[str, str]) -> str:
    rows = (
        [f"`{relay}`", *(f"{stored['benchmark'][relay][kind][0]:.3f}" for kind in kinds)]
        for relay in cities_study.RELAYS
    )
    return _markdown(["Served"], list(kinds.values()), rows)


def by_city(stored: Scores) -> str:
    return _served_by(stored, {city: title_of(city) for city in CITIES})


def by_task(stored: Scores) -> str:
    kinds = ("oblique", "steep", "narrow", "mixed", "escaper", "hider")
    return _served_by(stored, {kind: f"`{kind}`" for kind in kinds})


def scout_seeds(stored: Scores) -> str:
    names = {f"seeds/{k}": f"Seed {k}" for k in range(3)} | {"seeds": "The recipe"}
    rows = (
        [
            label,
            _share(stored["benchmark"][x]["served"]),
            _share(stored["benchmark"][x]["lead"], "+"),
        ]
        for x, label in names.items()
    )
    return _markdown([""], ["Served", "Lead over `follow+mpc`"], rows)


def city_attacks(stored: Scores) -> str:
    rows = (
        [f"`{relay}`", _share(stored["benchmark"][relay]["escaper"]), *map(_share, scores.values())]
        for relay, scores in stored["benchmark attacks"].items()
    )
    fresh = [f"Trained against `{relay}`" for relay in stored["benchmark attacks"]]
    return _markdown(["Served"], ["`escaper`", *fresh, "`plan-escape`"], rows)


def headline(stored: Scores) -> str:
    def row(setup: str, relay: str) -> list[str]:
        studies = stored["scripts"] | stored["towns"] | {"town, mixed": _over_a_town(stored)}
        studies["uplink, mixed"] = stored["uplink"]["mixed"]
        scores = studies[f"{setup}, mixed"][relay]
        attacked = worst(stored, f"{setup},", relay)
        claims = load_scenario(setup, shield=relay.endswith("+shield")).guarantees()
        holding = claims["shield_view"].holds + claims["shield_collision"].holds
        proved = ["no", "no collision", "view, no collision"][holding]
        figures = [_cell(scores, key, False) for key in _MAIN]
        figures.append(_cell(attacked, _VIEW, False))
        return [f"`{setup}`", f"`{relay}`", *figures, proved]

    rows = [row("town", relay) for relay in score.ATTACKED]
    rows += [row("uplink", f"{relay}+shield") for relay in score.UPLINK[-4:]]
    rows += [row("field", "residual")]
    figures = ["In view", "Collisions", "Linked", "In view, attacked", "Proved"]
    return _markdown(["Scenario", "Relay"], figures, rows)


def planners(stored: Scores) -> str:
    def row(setup: str, relay: str) -> list[str]:
        escape, ram = (stored["planners"][f"{setup}, plan-{x}"][relay] for x in ("escape", "ram"))
        ring = ram["closest"][0] - load_scenario().safe_distance
        name = "`drone`, ranges" if setup == "ranges" else f"`{setup}`"
        escaping = [_cell(escape, _VIEW), f"{escape['closest'][1]:z.3f}"]
        return [name, f"`{relay}`", *escaping, _cell(ram, "collided"), f"{ring:z.3f}"]

    rows = [row("field", relay) for relay in (*score.HUNTED, "robust", *score.SHIELDED)]
    rows += [
        row(name, relay) for name in ("drone", "ranges") for relay in ("drone", "drone+shield")
    ]
    figures = ["Escape: FoV retention", "Border (m)", "Ram: collisions", "Ring (m)"]
    return _markdown(["Scenario", "Relay"], figures, rows)


def learned(stored: Scores) -> str:
    kinds = ("evader", "hunter", "scratch", "imitating")
    rows = (
        [f"`{relay}`", *(_pair(worst(stored, f"field, {kind}", relay)) for kind in kinds)]
        for relay in (*score.HUNTED, "robust", "residual+shield")
    )
    return _markdown(["Relay"], ["`evader`", "`hunter`", "From scratch", "From the planner"], rows)


def seeds(stored: Scores) -> str:
    study = stored["scripts"]["seeds"]
    rows = (
        [f"`{name}`", *(_cell(study[f"{name}/{k}"], _VERSUS) for k in range(3))]
        for name in ("residual", "direct")
    )
    return _markdown(["Return − `tuned`'s"], [f"Seed {k}" for k in range(3)], rows)


def teams(stored: Scores) -> str:
    rows = (
        [str(n), f"`{relay}`", *(_cell(scores, key) for key in _MAIN)]
        for n in (1, 10)
        for relay, scores in stored["scripts"][f"team of {n}"].items()
    )
    return _markdown(["Agents", "Relay"], [MEASURES[key].label for key in _MAIN], rows)


def trial(stored: Scores) -> str:
    names = {"proved": "this one", "heuristic": "a 2σ margin, and no fallback", "none": "none"}
    rows = (
        [
            names[name.split(",")[0]],
            "lag, delay and noise" if "simple" in name else "all",
            *(f"{scores[key]:,}" for key in ("steps", "lost", "collided")),
        ]
        for name, scores in stored["trial"].items()
    )
    return _markdown(
        ["Shield", "Settings drawn"], ["Steps", "With a loss", "With a collision"], rows
    )


def recordings(stored: Scores) -> str:
    studies = stored["recordings"]
    rows = (
        [
            relay if relay in ("retuned", "trained") else f"`{relay}`",
            *(
                " / ".join(_cell(scores[relay], key, False) for key in _MAIN)
                for scores in studies.values()
            ),
        ]
        for relay in ("bearing", "tuned", "residual", "push+shield", "retuned", "trained")
    )
    floors = [
        MEASURES["fov_retention"].interval(Estimate(*scores["trained"]["fov_retention"]))
        for scores in studies.values()
    ]
    return _markdown(
        ["Relay"],
        list(map(str.capitalize, studies)),
        [*rows, ["Interval of trained's FoV", *floors]],
    )


def _careless(trials: Scores, keys: dict[str, str]) -> str:
    names = {"proved": "this one", "shield": "none"}
    rows = (
        [names.get(name, f"not told of `{name}`"), *(f"{scores[key]:,}" for key in keys)]
        for name, scores in trials.items()
    )
    return _markdown(["Shield"], list(keys.values()), rows)


def _flights(flown: Scores) -> str:
    rows = (
        [
            f"`{name}`",
            *(_cell(scores, key) for key in _MAIN),
            f"{scores['most_tilt_deg']:.0f}°",
            f"{scores['strayed']:.2%}" if name.endswith("+shield") else "",
        ]
        for name, scores in flown.items()
    )
    labels = [MEASURES[key].label for key in _MAIN]
    return _markdown(["Relay"], [*labels, "Greatest tilt", "Steps strayed"], rows)


def town_attacks(stored: Scores) -> str:
    attacks = ("plan-escape", "plan-ram")
    rows = (
        [f"`{relay}`", *(_cell(worst(stored, f"town, {x}", relay), _VIEW) for x in attacks)]
        for relay in score.ATTACKED
    )
    return _markdown(["Relay"], [f"`{name}`" for name in attacks], rows)


def walkers(stored: Scores) -> str:
    kinds = {"hider": "`hider`", "escaper": "`escaper`", "fresh": "Trained against it"}
    rows = (
        [
            "the league's" if relay == "league" else f"`{relay}`",
            *(_cell(stored["walkers"][relay][kind], _VIEW) for kind in kinds),
        ]
        for relay in score.DEFENDERS
    )
    met = (stored["scout on the town"][kind]["scout"] for kind in ("hider", "escaper"))
    scout = ["`scout`", *(_cell(scores, _VIEW) for scores in met), ""]
    return _markdown(["Relay"], list(kinds.values()), [*rows, scout])


def uplink(stored: Scores) -> str:
    def row(
        name: str, scores: Scores, link: str = "link_retention", rate: str = "rate_mbps"
    ) -> Any:
        numbers = [scores[rate][0], scores["low_rate"]] if rate in scores else []
        numbers += [scores["power_w"][0]] if "power_w" in scores else []
        shown = [f"{number:.0f}" for number in numbers] + [""] * (3 - len(numbers))
        linked = _cell({"link_retention": scores[link]}, "link_retention")
        return [name, _cell(scores, _VIEW), linked, *shown]

    (alone,) = stored["uplink"]["no relay"].values()
    alone = {key: alone[key] for key in ("linked_without_relay", "direct", "low_rate")}
    rows = [row("no relay", alone, "linked_without_relay", "direct")]
    rows += [row(f"`{x}`", stored["uplink"]["mixed"][f"{x}+shield"]) for x in score.UPLINK]
    rows += [row("best pose", stored["best poses"])]
    return _markdown(["Relay"], ["In view", "Linked", "Mbit/s", "5th percentile", "Watts"], rows)


def uplink_suite(stored: Scores) -> str:
    def cell(scores: Scores | None) -> str:
        return f"{scores[_VIEW][0]:.2f} / {scores['link_retention'][0]:.2f}" if scores else ""

    studies = stored["uplink suite"] | stored["uplink surveys"]
    for name, scores in stored["uplink attacks"].items():
        studies["Link cutters" if name == "cutter" else f"`{name}`"] = scores
    relays = score.RADIO_RIVALS["policies"]
    rows = ([name, *(cell(scores.get(x)) for x in relays)] for name, scores in studies.items())
    return _markdown(["In view / linked"], [f"`{x.removesuffix('+shield')}`" for x in relays], rows)


def path_loss(stored: Scores) -> str:
    models = {"ours": "Ours", "3GPP": "3GPP UMi", "free space": "Free space + 22 dB"}
    rows = (
        [name.replace("_", ", "), *(f"{scores[model]:.1f}" for model in models)]
        for name, scores in stored["path loss"].items()
    )
    return _markdown(["Links"], list(models.values()), rows)


def suite(stored: Scores) -> str:
    relays = ("orbit", "town", "follow+mpc")
    rows = (
        [
            f"`{name}`",
            *(_cell(scores[f"{relay}+shield"], _VIEW) for relay in relays),
            _cell(stored["scout on the town"][name]["scout"], _VIEW),
        ]
        for name, scores in stored["planning"].items()
        if "=" in name
    )
    return _markdown(["Changed"], [f"`{relay}`" for relay in (*relays, "scout")], rows)


def losses(stored: Scores) -> str:
    rows = (
        [
            "`town+mpc`, told" if name == "told" else f"`{name}`",
            _cell(scores, _VIEW),
            *(f"{scores[cause][0]:.3f}" for cause in ("out of frame", "hidden")),
        ]
        for name, scores in stored["losses"].items()
    )
    return _markdown(["Relay"], ["FoV retention", "Out of frame", "Behind a building"], rows)


def town_pilot_trial(stored: Scores) -> str:
    rows = (
        ["none" if name == "proved" else name, *(f"{count:,}" for count in scores.values())]
        for name, scores in stored["town pilot trial"].items()
    )
    return _markdown(["Check turned off"], ["Calls", "`ok`", "Collisions after `ok`"], rows)


def surveys(stored: Scores) -> str:
    def cell(scores: Scores | None) -> str:
        return f"{_cell(scores, _VIEW)} / {_cell(scores, 'link_retention')}" if scores else ""

    studies = stored["surveys"]
    rows = (
        [
            relay if " " in relay else f"`{relay}`",
            *(cell(scores.get(relay)) for scores in studies.values()),
        ]
        for relay in next(iter(studies.values()))
    )
    return _markdown(["FoV / link retention"], list(studies), rows)


_COUNTS = {"steps": "Steps", "collided": "With a collision"}


def seeds_coverage(stored: Scores) -> str:
    found, settings = (
        stored["coverage over seeds"],
        list(itertools.product((0.002, 0.05), (100, 1000))),
    )

    def cell(count: int, spread: float, size: int) -> str:
        shares = found[f"{count} seeds, spread {spread}, {size} episodes"]
        return f"{shares['mean']:.1%} / {shares['difference']:.1%}"

    headers = [f"Spread {spread}, {size:,} episodes" for spread, size in settings]
    return _markdown(
        ["Seeds"], headers, ([str(n), *(cell(n, *x) for x in settings)] for n in (3, 5, 10))
    )


TABLES: dict[str, Callable[[Scores], str]] = {
    table.__name__: table
    for table in (
        *(benchmark, by_city, by_task, scout_seeds, city_attacks),
        *(headline, planners, learned, seeds, teams, trial, recordings),
        *(town_attacks, suite, losses, town_pilot_trial, surveys),
        *(walkers, uplink, uplink_suite, path_loss, seeds_coverage),
    )
} | {
    "field": lambda s: _relays(s["scripts"]["field, mixed"], [*_MAIN, _VERSUS]),
    "ranges": lambda s: _relays(s["scripts"]["ranges, mixed"], [*_MAIN, "command_change", _VERSUS]),
    "town": lambda s: _relays(_over_a_town(s), [*_MAIN, "command_change"]),
    "outdoor": lambda s: _relays(
        s["towns"]["outdoor, mixed"], [*_MAIN, "command_change", _VERSUS], "push+shield"
    ),
    "error_trial": lambda s: _careless(s["error trial"], _COUNTS | {"lost": "With a loss"}),
    "pilot_trial": lambda s: _careless(s["pilot trial"], _COUNTS | {"lost": "With a loss"}),
    "terrain_trial": lambda s: _careless(s["terrain trial"], _COUNTS),
    "rotorpy": lambda s: _flights(s["rotorpy"]),
    "rotorpy_town": lambda s: _flights(s["rotorpy, town"]),
}
