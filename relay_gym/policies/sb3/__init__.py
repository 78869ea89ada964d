"""Stable-Baselines3 models, played behind the wrappers that they learned behind, and exported.

SB3 itself loads only when a file needs it.
"""
