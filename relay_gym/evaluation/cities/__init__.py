"""The benchmark of cities. docs/benchmark.md has its rules."""
