"""Actors, which play a policy in a batch of episodes and keep each episode's memory apart."""
