import tomllib

import gymnasium as gym
import numpy as np
import pytest

VEHICLES = [
    {"lag": 0.4, "relay_accel": 5, "dead_time": 0.1, "wind": 0.5},
    {"lag": 0.15, "relay_accel": 9, "dead_time": 0.27, "wind": 1.5},
    {"lag": 0.9, "relay_accel": 2, "dead_time": 0.05, "wind": 0.2},
]


def flown(vehicle, size=1.0, seconds=60):
    """Rows of time, command, position and velocity."""
    settings = {"scenario": "drone", "heading_deg": 0, "duration": seconds, **vehicle}
    env, rng, rows = (
        gym.make("RelayFoVDirect-v0", **settings).unwrapped,
        np.random.default_rng(0),
        [],
    )
    env.reset(seed=0)
    for step in range(10 * seconds):
        if step == 0 or rng.random() < 0.1:
            action = rng.uniform(-0.7, 0.7, 2) * size
        rows.append([step / 10, *10 * action, *env.relay_position, *env.measurements["velocity"]])
        env.step(action)
    return np.array(rows)


@pytest.fixture
def fit(cli, tmp_path):
    def run(rows, header="time,cmd_x,cmd_y,x,y,vx,vy", *flags):
        np.savetxt(tmp_path / "log.csv", rows, "%.5f", ",", header=header)
        status, out, errors = cli("fit", "log.csv", "--out", "mine.toml", *flags)
        assert (tmp_path / "mine.toml").exists() == (status == 0)
        return (
            (errors, out) if status else (tomllib.loads((tmp_path / "mine.toml").read_text()), out)
        )

    return run


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("header", ["time,cmd_x,cmd_y,x,y,a,b", "t,cmd_vx,cmd_vy,a,b,vx,vy"])
def test_it_recovers_our_own_vehicle(fit, tmp_path, vehicle, header):
    settings, _ = fit(flown(vehicle), header)
    assert settings.pop("preset") == "drone"
    assert settings == pytest.approx(vehicle, rel=0.1)
    assert (tmp_path / "mine.png").exists()


def test_other_names_and_units(fit):
    rows = flown(VEHICLES[0])[:, :5] * [1000, 100, 100, 100, 100]
    header = "clock (ms),a (cm/s),b (cm/s),east (cm),north (cm)"
    assert "--columns" in fit(rows[:, [0, 1, 2]], "p,q,r")[0]
    settings, _ = fit(rows, header, "--columns", "cmd_x", "a", "cmd_y", "b", "time", "clock")
    del settings["preset"]
    assert settings == pytest.approx(VEHICLES[0], rel=0.1)


def test_rows_that_are_left_out_are_counted(fit):
    rows = flown(VEHICLES[0])
    rows[[40, 90], 0] = np.nan
    assert "for want of a time or 'x' (column 4): 2." in " ".join(fit(rows)[1].split())


def test_a_limit_that_was_never_met_is_said_to_be_a_floor(fit):
    settings, out = fit(flown(VEHICLES[0] | {"relay_accel": 50}, size=0.3))
    assert (settings["relay_accel"] < 15, "never meets a limit" in out) == (True, True)


def test_what_cannot_tell_is_refused(fit):
    rows = flown(VEHICLES[0])
    assert "too short" in fit(rows[:60])[0]
    assert "too still" in fit(flown(VEHICLES[0], size=0.001))[0]
    assert "one fixed frame" in fit(rows[:, [0, 2, 1, 3, 4, 5, 6]])[0]
    assert "gap" in fit(np.delete(rows, range(100, 150), axis=0))[0]
    assert "goes back" in fit(np.vstack([rows, rows]))[0]


def test_it_replaces_no_file(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("lag = 1")
    assert "does not exist yet" in cli("fit", "log.csv", "--out", "mine.toml")[2]


def test_rows_with_no_command_are_left_out(fit):
    rows = flown(VEHICLES[2])
    landed = np.column_stack(
        [60 + np.arange(100) / 10, np.full((100, 2), np.nan), np.zeros((100, 4))]
    )
    settings, out = fit(np.vstack([rows, landed]))
    assert settings["wind"] == pytest.approx(0.2, abs=0.03)
    assert "100 rows outside it are left out" in " ".join(out.split())


def test_it_vouches_for_no_climb(fit):
    out = fit(flown(VEHICLES[0]), "time,cmd_x,cmd_y,x,y,vx,vy", "--preset", "town")[1]
    assert "climb_speed 4" in out.split("Assumed")[1]
    assert "holds" not in out
