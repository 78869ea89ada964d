"""Check this checkout against every release: python baselines/releases.py

It lists each public name, argument and flag that has gone, each episode that differs, and each
page of a release's manual whose Python no longer runs. It needs the `dev` extra and git's history.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
RELEASES = ("175ff87", "7173e12", "5f7f697")
# These pages' examples follow on from the reader's own files. tests/test_docs.py runs today's.
_NEED_FILES = ("vehicle.md", "maps.md")
# Plumbing that no manual has offered: an actor's keyword, a constructor and a field of the core.
_PLUMBING = re.compile(r".*as_it_is|.*terrain\.sheet|relay_gym\.Tracks\(argument")


def _python(checkout: Path, folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    variables = os.environ | {"PYTHONPATH": str(checkout), "SDL_VIDEODRIVER": "dummy"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def probe(checkout: Path) -> dict[str, Any]:
    done = _python(checkout, checkout, "-P", str(HERE / "release_probe.py"))
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout)


def differences(then: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    gone = sorted(set(then["names"]) - set(now["names"]))
    yield from (f"gone: {name}" for name in gone if not _PLUMBING.match(name))
    for name, digest in then["episodes"].items():
        if now["episodes"].get(name) != digest:
            yield f"differs: {name} was {digest}, and is {now['episodes'].get(name)}"


def broken_pages(release: Path) -> Iterator[str]:
    for page in (release / "README.md", *sorted(release.glob("docs/*.md"))):
        blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        if blocks and page.name not in _NEED_FILES:
            with tempfile.TemporaryDirectory() as folder:
                done = _python(HERE.parent, Path(folder), "-c", "\n".join(blocks))
            if done.returncode:
                yield f"broken: {page.name}, with {done.stderr.splitlines()[-1]}"


def main() -> int:
    now, faults = probe(HERE.parent), 0
    for commit in RELEASES:
        with tempfile.TemporaryDirectory() as folder:
            archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
            then = probe(Path(folder))
            found = [*differences(then, now), *broken_pages(Path(folder))]
        print(f"{commit}: {len(then['names']):,} names and {len(then['episodes'])} digests")
        print("".join(f"  {fault}\n" for fault in found), end="", flush=True)
        faults += len(found)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
