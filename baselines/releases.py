"""Runs tests/releases/compare.py --live."""

import runpy
import sys
from pathlib import Path

sys.argv.append("--live")
runpy.run_path(str(Path(__file__).parents[1] / "tests/releases/compare.py"), run_name="__main__")
