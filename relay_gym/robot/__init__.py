"""The law, the shield and any relay policy on plain measurements, for use on a robot.

All run the simulator's own compiled rules. Angles are in degrees, counter-clockwise from the cone's
bisector. Velocities are in the sensor frame: x along the bisector, y 90° counter-clockwise.
"""
