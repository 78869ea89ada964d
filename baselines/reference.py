"""Runs docs/make_reference.py."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).parents[1] / "docs/make_reference.py"), run_name="__main__")
