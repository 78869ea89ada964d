import codecs
import math

import pytest

from relay_gym import InputError, load_scenario

TEXT = """# Café, 90°
format = 1
preset = "narrow"
n_agents = 2
link_range = inf
behaviour = ["ram", "dart"]
"""
EXPECTED = load_scenario("narrow", n_agents=2, link_range=math.inf, behaviour=("ram", "dart"))
SAVED = {
    **{
        name: TEXT.encode(name)
        for name in (
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-32",
            "cp1252",
            "mac_roman",
        )
    },
    "big-endian mark": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "letter case": TEXT.replace("n_agents", "N_Agents")
    .replace("narrow", "Narrow")
    .replace("ram", "RAM")
    .encode(),
    "no-break spaces": TEXT.replace(" = ", " =\xa0").encode(),
    "dashes": TEXT.replace("link_range", "link-range").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(tmp_path, form):
    path = tmp_path / "mine.toml"
    path.write_bytes(SAVED[form])
    assert load_scenario(path) == load_scenario(str(path)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lag = 0,4", "line 1.*lag = 0,4"),
        ("behaviour = “ram”", "line 1"),
        ("lag = 1\nLAG = 2", "set twice"),
        ("lagg = 1", "Did you mean 'lag'"),
        ("[relay]\nlag = 1", "top level"),
        ("format = 2", "newer"),
        ('lag = "0.4"', "lag='0.4'"),
        ("# nothing", "no settings"),
        pytest.param("#" * 1_000_001, "larger than the limit", id="huge"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_scenario(path)


def test_a_missing_file():
    with pytest.raises(InputError, match=r"nowhere\.toml: No such file"):
        load_scenario("nowhere.toml")
