"""The simulator behind each interface: Gymnasium single and vector, SB3 and PettingZoo."""
