"""Check this checkout against every release: python tests/releases/compare.py [--live | --store]

It lists each public name, argument and flag that has gone, and each episode or stored file whose
result differs. README.md, beside it, explains the flags.
"""

import contextlib
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT, OFFERED = HERE.parents[1], HERE / "offered.json"
RELEASES = ("175ff87", "7173e12", "5f7f697", "9de4739")
EXCEPTIONS = tomllib.loads((HERE / "exceptions.toml").read_text(encoding="utf-8"))["exception"]
# These pages' examples follow on from the reader's own files. tests/test_docs.py runs today's.
_NEED_FILES = ("vehicle.md", "maps.md")

Probed = dict[str, Any]


def _python(checkout: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    variables = os.environ | {"PYTHONPATH": str(checkout), "SDL_VIDEODRIVER": "dummy"}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def probe(checkout: Path) -> Probed:
    done = _python(checkout, "-P", str(HERE / "probe.py"))
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout)


@contextlib.contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def probe_release(commit: str) -> Probed:
    with checked_out(commit) as release:
        return probe(release)


def differences(commit: str, then: Probed, now: Probed, exact: bool) -> list[str]:
    """Those that exceptions.toml does not explain."""
    found = [f"gone: {name}" for name in sorted(set(then["names"]) - set(now["names"]))]
    for name, old in then["results"].items():
        if (new := now["results"].get(name)) is None:
            found.append(f"refused: {name}")
        elif old["digest"] != new["digest"] and (
            exact or not math.isclose(old["sum"], new["sum"], rel_tol=1e-9)
        ):
            found.append(f"differs: {name}")
    excused = [x["matches"] for x in EXCEPTIONS if commit in x["releases"]]
    return [line for line in found if not any(re.fullmatch(x, line) for x in excused)]


def broken_pages(commit: str) -> Iterator[str]:
    with checked_out(commit) as release:
        for page in (release / "README.md", *sorted(release.glob("docs/*.md"))):
            text = page.read_text(encoding="utf-8")
            blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
            for program in blocks if page.name == "recipes.md" else ["\n".join(blocks)]:
                if program and page.name not in _NEED_FILES:
                    done = _python(ROOT, "-c", program)
                    if done.returncode:
                        yield f"broken: {page.name}, with {done.stderr.splitlines()[-1]}"


def store() -> None:
    """Each name stands under the first release that had it."""
    offered, known = {}, set[str]()
    with ThreadPoolExecutor(2) as threads:
        for commit, then in zip(RELEASES, threads.map(probe_release, RELEASES), strict=True):
            offered[commit] = then | {"names": sorted(set(then["names"]) - known)}
            known |= set(then["names"])
    OFFERED.write_text(json.dumps(offered, indent=0) + "\n", encoding="utf-8")


def main(flags: list[str]) -> int:
    if "--store" in flags:
        store()
    now, offered = probe(ROOT), json.loads(OFFERED.read_text(encoding="utf-8"))

    def faults_of(commit: str) -> list[str]:
        # What is stored may be from a processor that rounds differently, so the release decides.
        if "--live" in flags or differences(commit, offered[commit], now, exact=False):
            found = differences(commit, probe_release(commit), now, exact=True)
            return found + list(broken_pages(commit) if "--live" in flags else [])
        return []

    with ThreadPoolExecutor(2) as threads:
        faults = list(threads.map(faults_of, RELEASES))
    for commit, own in zip(RELEASES, faults, strict=True):
        names, results = (len(offered[commit][part]) for part in ("names", "results"))
        print(f"{commit}: {names:,} new names, {results} results, {len(own)} faults")
        print("".join(f"  {fault}\n" for fault in own), end="")
    return int(any(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
