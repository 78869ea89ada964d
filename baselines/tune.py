"""Refit the shipped `tuned` to `field`, as `relay-gym tune` does, and write it into the package."""

from relay_gym import load_scenario
from relay_gym.evaluation.match import Arena
from relay_gym.policies.analytic import TUNING_FILE
from relay_gym.training.tuning import tune


def main() -> None:
    policy = tune(Arena(load_scenario("field")), effort=2, progress=lambda _: None)
    policy.save(TUNING_FILE)
    print(f"tuned: {vars(policy.tuning)}")


if __name__ == "__main__":
    main()
