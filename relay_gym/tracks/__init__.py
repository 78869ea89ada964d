"""Recorded teams: reading their files, and cutting them into episodes."""
