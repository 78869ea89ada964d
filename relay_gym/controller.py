"""The law and the shield on their own, under the name that they have always had."""

from relay_gym.robot.controller import BearingController, Shield

__all__ = ["BearingController", "Shield"]
