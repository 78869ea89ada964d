import math

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import Pilot

pytestmark = pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")
GOOD = {"bearings_deg": [-20, 30], "ranges": [math.inf, 9], "velocity": [0, 0], "weakest_link": 0.6}


class Integrating:
    total = 0.0

    def reset(self):
        self.total = 0.0

    def __call__(self, observation):
        self.total += 0.02 * observation[14]
        return [math.sin(self.total), 0]


@pytest.mark.parametrize(
    ("policy", "settings", "given"),
    [
        ("bearing", {}, "in_view"),
        ("residual", {"bearing_noise_deg": 0, "behaviour": "escape", "relay_speed": 4}, ""),
        ("tuned", {"scenario": "ideal", "shield": True}, ""),
        ("push", {"shield": True, "n_agents": 5}, "in_view"),
        ("drone", {"scenario": "drone", "shield": True, "delay": 0.25}, "in_view"),
        (
            "push",
            {"shield": True, "randomize": {"lag": (0.2, 0.6), "delay": (0.1, 0.4)}},
            "in_view position",
        ),
        (
            "push",
            {"scenario": "outdoor", "shield": True, "randomize": {"relay_accel": (4, 8)}},
            "in_view position",
        ),
        (Integrating, {}, "in_view"),
    ],
)
def test_an_episodes_measurements_give_its_commands(policy, settings, given):
    make = policy if callable(policy) else lambda: policy
    pilot = Pilot(make(), **settings)
    env = gym.make("RelayFoV-v0", role=pilot.policy.role, **settings).unwrapped
    for seed in range(3):
        flown, (observation, _) = relay_gym.load_policy(make(), env), env.reset(seed=seed)
        pilot.reset()
        for _ in range(300):
            optional = {"in_view", "position"} - set(given.split())
            command = pilot.step(**{k: v for k, v in env.measurements.items() if k not in optional})
            observation = env.step(flown(observation))[0]
            assert np.clip(command / 5, -3, 3) == pytest.approx(observation[-2:], abs=2e-4)


def test_rates_are_per_second_however_uneven_the_calls():
    pilot = Pilot(lambda seen: [seen[3], seen[9]], role="direct")
    times = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.14, 40))
    for time in times:
        bearing = math.degrees(2 * math.atan(0.1 * time * math.tan(math.pi / 8)))
        command = pilot.step(time, [bearing], [9.5 - time], [0, 0], 0.5)
    assert command / 7 == pytest.approx([0.1, -1 / 5], abs=1e-3)
    assert pilot.status == "ok"
    pilot.step(times[-1] + 0.3, **GOOD)
    assert pilot.status == "late"


def test_an_unseen_agent_is_held_at_its_border_until_it_is_dropped():
    pilot, law = Pilot("bearing", relay_speed=20), relay_gym.BearingController()
    pilot.step(0, [10, -40], None, [0, 0], 0.5, ids="ab")
    held = pilot.step(0.1, [np.nan, 10, np.nan], None, [0, 0], 0.5, ids="bac")
    assert (held, pilot.status) == (pytest.approx(law([-45, 10]), abs=1e-5), "lost")
    dropped = pilot.step(0.2, [10, 20, 5, 0], None, [0, 0], 0.5, ids="adef")
    assert (dropped, pilot.status) == (pytest.approx(law([20]), abs=1e-5), "ok")


def test_a_missing_link_is_held_and_then_neutral():
    pilot = Pilot(lambda seen: [seen[14], 0], role="direct")
    pilot.step(0, **GOOD)
    links = [
        pilot.step(k / 10, **GOOD | {"weakest_link": [None, np.nan][k % 2]})[0] / 7
        for k in range(1, 8)
    ]
    assert (links, pilot.status) == (pytest.approx([0.6] * 5 + [0.5] * 2), "no-link")


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"time": 1.0}, "stale"),
        ({"time": 0.9}, "stale"),
        ({"measured_at": 0.1}, "stale"),
        ({"time": np.nan}, "invalid"),
        ({"velocity": [np.nan, 0]}, "invalid"),
        ({"velocity": None}, "invalid"),
        ({"bearings_deg": [np.inf, 0]}, "invalid"),
        ({"bearings_deg": "north"}, "invalid"),
        ({"bearings_deg": [[1, 2], [3, 4]]}, "invalid"),
        ({"ranges": [-1, 3]}, "invalid"),
        ({"ranges": [3]}, "invalid"),
        ({"ids": [1]}, "invalid"),
        ({"bearings_deg": [], "ranges": []}, "no-agents"),
    ],
)
def test_unusable_measurements_give_a_retreat_and_leave_no_trace(changes, status):
    # The readings show a relay that stands still whatever it is told, which this wind covers.
    pilot = Pilot("drone+shield", "drone", wind=1, start_near=28, agent_speed=1)
    pilot.step(1.0, **GOOD)
    assert pilot.step(**{"time": 1.1} | GOOD | changes) == pytest.approx([-4 * 2**0.5, 0])
    assert (pilot.status, bool(pilot.reason)) == (status, True)
    assert np.isfinite(pilot.step(1.15, **GOOD)).all()
    assert pilot.status == "ok"


def test_after_a_silence_it_recovers_and_after_its_patience_it_hovers():
    pilot = Pilot("residual", patience=1)
    pilot.step(0, **GOOD)
    assert (pilot.step(60, **GOOD).tolist(), pilot.status) == ([-7, 0], "stale")
    pilot.step(60.1, **GOOD)
    assert pilot.status == "ok"
    speeds = [pilot.step(60.225 + k / 8, [], [], [0, 0])[0] for k in range(12)]
    assert speeds == [-7] * 8 + [0] * 4


def test_a_pixel_column_is_a_pinholes_bearing():
    bearings = relay_gym.pixel_to_bearing([0, 160, 320, 640, np.nan], 640, 90)
    assert bearings == pytest.approx(
        [45, math.degrees(math.atan(0.5)), 0, -45, np.nan], nan_ok=True
    )


def test_it_needs_no_torch(python):
    python(
        "import sys; sys.modules['torch'] = None; import relay_gym\n"
        "pilot = relay_gym.Pilot('drone', scenario='drone', shield=True)\n"
        "pilot.step(0, [5], [9], [0, 0], 0.5); assert pilot.status == 'ok'"
    )
