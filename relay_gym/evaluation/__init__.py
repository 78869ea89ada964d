"""Playing policies on the same episodes, and saying how sure the comparison is."""
