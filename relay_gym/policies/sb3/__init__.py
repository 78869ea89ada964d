"""Playing Stable-Baselines3 models with the wrappers that they were trained with, and exporting
them.

SB3 itself loads only when a file needs it.
"""
