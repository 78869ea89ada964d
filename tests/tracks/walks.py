"""One walk, for tests that write it in many ways."""

STEPS = range(40)


def table(header, row, separator=","):
    """A walk north-east at 1.25 m/s: x = 0.5 k and y = 0.375 k, every half second."""
    rows = (row(k, k / 2, 0.5 * k, 0.375 * k) for k in STEPS)
    return "\n".join([header, *(separator.join(map(str, cells)) for cells in rows)]) + "\n"


def degrees(x, y):
    """The latitude and longitude of a place near the equator."""
    return round(y / 110_574.3 + 0.001, 9), round(x / 111_319.5 + 20, 9)
