import json
import re
import shlex
import tomllib
from importlib import import_module
from pathlib import Path

import make_reference as reference
import numpy as np
import pytest
import rasterio.shutil

from relay_gym import load_scenario
from relay_gym.cli.parsing import parse
from relay_gym.core.figures import INFO, figures_of
from relay_gym.core.layout import STEP_INFO
from relay_gym.core.plane.state import AGENT_BOUNDS, RELAY_BOUNDS, TEAM_BOUNDS
from relay_gym.policies.names import POLICY_NAMES
from relay_gym.scenario.behaviours import BEHAVIOURS
from relay_gym.scenario.settings import SETTINGS

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
_CORNERS = [[11, 43], [11.001, 43], [11.001, 43.001], [11, 43]]
QUARTER = {"type": "Feature", "properties": {"building": "yes"}}
QUARTER["geometry"] = {"type": "Polygon", "coordinates": [_CORNERS]}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in PAGES[p]], ids=lambda p: p.name
)
def test_the_python_examples_run(page, python, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    if page.name == "vehicle.md":  # its examples follow on from its file and its commands
        (tmp_path / "walkers.toml").write_text(blocks(PAGES[page], "toml")[0])
        flags = ("--scenario", "walkers.toml", "--out", "runs/walkers", "--steps", 1)
        assert cli("train", *flags)[0] == 0
    if page.name == "maps.md":
        built = np.arange(200) % 40 > 14
        header = "ncols 200\nnrows 200\nxllcorner 0\nyllcorner 0\ncellsize 1"
        np.savetxt("city.asc", 15 * np.outer(built, built), "%d", header=header, comments="")
        rasterio.shutil.copy("city.asc", "city.tif", driver="GTiff")
        brief = {"terrain": [], "evaluate": ["--episodes", 4], "train": ["--steps", 1]}
        for line in re.findall(r"relay-gym .*city\.tif.*", "".join(blocks(PAGES[page], "sh"))):
            name, *flags = line.split()[1:]
            assert cli(name, *flags, *brief[name])[0] == 0
    programs = blocks(PAGES[page], "python")
    for program in programs if page.name == "recipes.md" else ["\n".join(programs)]:
        python(program)


def test_the_tutorial_runs(cli):
    brief = {"record": ["--duration", 1], "evaluate": ["--episodes", 2], "train": ["--steps", 1]}
    brief["benchmark"] = ["--episodes", 1]
    for block in blocks(PAGES[ROOT / "docs/tutorial.md"], "sh")[1:]:
        name, *flags = block.split()[1:]
        assert cli(name, *flags, *brief[name])[0] == 0


def test_the_reference_is_current():
    assert PAGES[reference.PAGE] == reference.reference(), "run python docs/make_reference.py"


def test_the_commands_parse(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("walkers.toml").write_text(blocks(PAGES[ROOT / "docs/vehicle.md"], "toml")[0])
    Path("city.tif").write_text(
        "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\n" + "0 " * 9
    )
    Path("quarter.geojson").write_text(json.dumps(QUARTER))
    lines = [
        line
        for text in PAGES.values()
        for block in blocks(text, "sh")
        for line in block.splitlines()
    ]
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("relay-gym")
    ]
    assert len(commands) > 10
    for name, *flags in commands:
        parse(import_module(f"relay_gym.cli.{name}").Options, name, flags)


def test_the_scenario_file_loads(tmp_path):
    (text,) = blocks(PAGES[ROOT / "docs/scenarios.md"], "toml")
    (tmp_path / "s.toml").write_text(text)
    assert load_scenario(tmp_path / "s.toml").delay == tomllib.loads(text)["delay"]


def test_every_name_is_documented():
    names = [
        *SETTINGS,
        *BEHAVIOURS,
        *RELAY_BOUNDS,
        *TEAM_BOUNDS,
        *AGENT_BOUNDS,
        *STEP_INFO,
        *(figure.name for figure in figures_of(load_scenario(), INFO)),
    ]
    manual = "".join(
        PAGES[ROOT / f"docs/{x}.md"] for x in ("environment", "scenarios", "space", "radio")
    )
    assert [name for name in names if f"`{name}`" not in manual] == []
    assert [
        name for name in POLICY_NAMES if f"`{name}`" not in PAGES[ROOT / "docs/policies.md"]
    ] == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
            if file.startswith("https://"):
                continue
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
                assert anchor in [
                    heading.lower().replace(".", "").replace(" ", "-") for heading in headings
                ]
