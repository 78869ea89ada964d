"""The rules that the plane and space share, each written for one world or one agent.

A level vector is a complex number, so multiplying by a unit one turns it.
"""
