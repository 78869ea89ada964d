"""Policies playing episodes, each episode with a memory of its own."""
