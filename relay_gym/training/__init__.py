"""Training with Stable-Baselines3: one run, several side by side, and a league of them."""
