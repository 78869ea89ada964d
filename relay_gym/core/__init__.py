"""The simulator: small compiled rules, applied to a batch of worlds.

`machinery` makes the rules fast, and `model` holds those that every world has. `plane` and `space`
add their own, behind the one interface of `simulator` and `layout`.
"""
