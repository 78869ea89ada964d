"""What the compiled rules and the plain formulas share."""

# Added to a divisor in place of a test for zero: a mispredicted branch costs more than a division.
# It is too small to change any real divisor, and large enough that the quotient stays finite.
TINY = 1e-200
