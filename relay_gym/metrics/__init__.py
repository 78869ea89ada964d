"""Quantities that are worked out after every step, and may be paid for: a user's, and ours."""
