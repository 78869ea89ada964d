"""The simulator: small compiled rules, applied to a batch of worlds.

`model` holds the rules that every world has. `plane` and `space` each add more, behind the one
interface of `simulator` and `layout`.
"""
