"""Height maps: generating and reading them, and their sight lines and horizons.

A map is a grid of flat-topped cells. Inside the simulator, a level point on it is a complex number
of metres east and north of its south-west corner.
"""
