"""Policies playing episodes: a user's own object in one, and a clone of it in each of many."""
