"""The one simulator: small compiled rules, applied to a batch of worlds.

`model` holds the rules, and `machinery` what makes them fast. `kernels` puts the rules in order,
and `simulator` owns their arrays.
"""
