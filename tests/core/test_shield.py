import math

import gymnasium as gym
import numpy as np
import pytest
import trial
from scipy.integrate import solve_ivp

import relay_gym
from relay_gym.scenario.envelope import retreat_loss


def test_under_the_premises_no_action_loses_or_hits_an_agent():
    counts = trial.shield_trial("proved", settings=60, worlds=32)
    assert (counts["steps"], counts["lost"], counts["collided"]) == (768_000, 0, 0)
    assert max(counts["least_border"], counts["least_ring"]) < 0.01  # so the trial is tight


def test_rounding_loses_no_agent_at_the_least_speed():
    """Two agents run for the two borders, which leaves straight retreat and nothing else."""
    for fov_deg in np.linspace(20, 88, 18):
        scenario = relay_gym.load_scenario("ideal", fov_deg=fov_deg, n_agents=6, start_spread=1)
        settings = {"relay_speed": scenario.retreat_speed, "start_near": 5, "start_far": 6}
        table = relay_gym.evaluate(
            "push+shield",
            episodes=20,
            scenario=scenario,
            opponent="escape",
            duration=100,
            **settings,
        )
        assert table["push+shield"].episodes["least_border"].min() > -1e-6


@pytest.mark.parametrize("shield", ["heuristic", "none"])
def test_the_same_trial_catches_a_weaker_shield(shield):
    assert trial.shield_trial(shield, settings=24, worlds=32, simple=True)["lost"] > 1000


@pytest.mark.parametrize("seed", range(12))
def test_the_loss_brackets_an_integrated_retreat(seed):
    rng = np.random.default_rng(seed)
    lag, accel, angle = rng.uniform(0.05, 1), rng.choice([2, 6, 1e9]), rng.uniform(-0.7, 0.7)
    normal, retreat = np.array([np.cos(angle), np.sin(angle)]), np.array([-10, 0])
    velocity = rng.uniform(-3, 6, 2)

    def change(_, state):
        wanted = (retreat - state[:2]) / lag
        return [*wanted * min(1, accel / (np.hypot(*wanted) + 1e-12)), 5 + normal @ state[:2]]

    lost = solve_ivp(change, (0, 12), [*velocity, 0], max_step=0.01, rtol=1e-8).y[2].max()
    terms = 5 + normal @ velocity, 10 * normal[0] - 5, np.hypot(*velocity - retreat) / accel, lag
    least, most = retreat_loss(*terms, False), retreat_loss(*terms, True)
    assert least - 1e-3 <= lost <= most + 1e-3
    assert most - least < 0.1


@pytest.mark.parametrize(("kind", "least_link"), [("random", 0.5), ("forward", 0.9)])
def test_on_field_it_is_safe_without_running_away(kind, least_link):
    rng = np.random.default_rng(0)

    def careless(observations):
        return rng.uniform(-1, 1, (len(observations), 2))

    careless.batched = True
    policy = careless if kind == "random" else "push"
    scores = relay_gym.evaluate({kind: policy}, shield=True)[kind].estimates
    assert scores["collided"].mean == 0
    assert scores["fov_retention"].mean >= 0.999
    assert scores["link_retention"].mean >= least_link


@pytest.mark.parametrize("planner", ["plan-escape", "plan-ram"])
@pytest.mark.parametrize("settings", [{"scenario": "drone"}, {"relay_speed": 7.08}])
def test_no_planner_beats_a_proved_shield(planner, settings):
    keywords = {"episodes": 4, "opponent": planner, "duration": 15} | settings
    table = relay_gym.evaluate(["push", "push+shield"], **keywords)
    assert not table["push"].episodes["is_success"].any()
    assert table["push+shield"].episodes["is_success"].all()


@pytest.mark.parametrize(
    "settings", [{}, {"scenario": "drone", "sense_distance": 15, "bearing_noise_deg": 0}]
)
def test_the_safe_advance_is_what_the_shield_allows(settings):
    env = gym.make("RelayFoVDirect-v0", shield=True, n_agents=1, behaviour="still", **settings)
    env.reset(seed=0, options={"agents": [[0, -1e6]]})
    for _ in range(200):
        observation = env.step([1, 0])[0]
    promised = env.unwrapped.scenario.guarantees()["shield_view"].safe_advance
    assert 5 * observation[10] == pytest.approx(promised, abs=0.03)
    assert promised > 2


def test_info_says_how_much_it_changed(placed):
    env, _ = placed([[5.75, 0]], shield=True, relay_speed=10)
    assert env.step([-0.1, 0])[4]["shield_change"] == 0
    # The gap is now 0.85 m, of which the agent could take 0.5 m: 3.5 m/s is left of the 10 asked.
    assert env.step([1, 0])[4]["shield_change"] == pytest.approx(6.5)


def test_it_guards_the_opposing_relay_too(placed):
    for shield in (True, False):
        env, _ = placed([[12, 0]], role="evader", opponent=lambda _: [1, 0], shield=shield)
        assert any(env.step([-1, 0])[4]["collision"] for _ in range(10)) is not shield


def test_a_suffix_shields_one_policy_of_a_table_or_a_pool():
    table = relay_gym.evaluate(["push", "Push+Shield"], episodes=20)
    alone = relay_gym.evaluate("push", episodes=20, shield=True)["push"].episodes["return"]
    assert np.array_equal(table["Push+Shield"].episodes["return"], alone)
    assert table["push"].estimates["collided"].mean > 0.5
    envs = gym.make_vec("RelayFoVEvader-v0", 2, opponent=["push", "push+shield"], n_agents=1)
    envs.reset(seed=0, options={"agents": [[0, -12]]})
    hit = np.any([envs.step([[-1, 0]] * 2)[4]["collision"] for _ in range(9)], axis=0)
    assert hit.tolist() == [True, False]


def test_a_loop_of_ones_own_cannot_drop_the_shield_unawares():
    with pytest.raises(relay_gym.InputError, match="shield=True"):
        relay_gym.load_policy("push+shield", gym.make("RelayFoV-v0", shield=False))
    with pytest.warns(relay_gym.ScenarioWarning, match="shield is now on"):
        relay_gym.load_policy("push+shield", env := gym.make("RelayFoV-v0"))
    assert env.unwrapped.scenario.shield
    with pytest.raises(relay_gym.InputError, match="shield=True"):
        relay_gym.load_policy("push+shield")(np.zeros(17))
    policy = relay_gym.load_policy("push+shield", gym.make("RelayFoV-v0", shield=True))
    assert policy(np.zeros(17)).tolist() == [1, 0]


def test_the_least_start_of_a_lagless_drone_is_its_stopping_distance():
    needs = relay_gym.load_scenario("drone", lag=0).guarantees()["shield_view"]
    # Backing away at 5 m/s², the relay gains on a border at 5·sin 45° m/s².
    lost = 5**2 / (2 * 5 * math.sin(math.pi / 4))
    assert needs.least_start == pytest.approx(lost / math.sin(0.3 * math.pi / 4))
    assert needs.least_speed == pytest.approx(5 * 2**0.5)
