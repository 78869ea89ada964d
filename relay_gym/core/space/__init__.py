"""The rules of three dimensions, each written for one world and one agent.

A point is a complex number, east + i·north, with its height beside it under the same name and `_z`.
The level frame turns with the relay: x forward, y to the left. The camera frame is that, tilted
down, and a direction in it is likewise x + i·y with its `_z`.
"""
