import gymnasium as gym
import numpy as np
import pytest

from relay_gym import Metric, load_scenario
from relay_gym.scenario.flags import scenario_flags


@pytest.mark.parametrize(
    ("velocity", "watts"),
    [
        ([0, 0, 0], 168.48),
        ([0, 10.21, 0], 126.00),
        ([0, 0, 2], 168.48 + 20 * 2),
        ([0, 0, -2], 168.48),
        ([10.21, 0], 126.00),
    ],
)
def test_power_has_the_values_of_its_paper_in_any_wind(velocity, watts):
    name = "RelayFoV3DDirect-v0" if len(velocity) == 3 else "RelayFoVDirect-v0"
    env = gym.make(name, metrics=["power_w"], relay_speed=12, wind=2)
    info = env.reset(seed=0, options={"velocity": velocity})[1]
    assert info["power_w"] == pytest.approx(watts, abs=0.005)


def test_a_suggested_command_names_only_the_metrics_that_it_must_and_can():
    own = Metric("own", lambda state: state.time)
    assert scenario_flags(load_scenario("uplink", metrics=own)) == ["--scenario", "uplink"]
    paid = load_scenario("uplink", metrics=[own, {"power_w": -0.5}])
    assert scenario_flags(paid)[2:] == ["--metrics", "power_w", "-0.5"]


def test_files_and_flags_take_it_by_name_with_a_weight(cli, tmp_path):
    for text in ("metrics = {power_w = -1e-3}", "[metrics]\nPower_W = -0.001"):
        (tmp_path / "s.toml").write_text(text)
        assert [(x.name, x.weight) for x in load_scenario("s.toml").metrics] == [("power_w", -1e-3)]
    brief = "evaluate", "--episodes", 2, "--policies", "retreat", "--duration", 1
    ways = ["--scenario", "s.toml"], ["--metrics", "power_w", "-1e-3"], ["--metrics=power_w=-.001"]
    (table,) = np.unique([cli(*brief, *flags)[1] for flags in ways])
    assert "Power (W)" in table and "power_w -0.001" in table
    assert "Did you mean 'power_w'" in cli(*brief, "--metrics", "power")[2]
