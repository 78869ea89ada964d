"""The rules of the plane, each written for one world and one agent.

Every vector is a complex number in the sensor frame. Its real part lies along the cone's
bisector and its imaginary part 90° counter-clockwise from it, so a unit bearing at angle θ is
cos θ + i·sin θ, and multiplying by it turns a vector through θ.
"""
