"""The jobs that start whole processes: beside the release, and building the book twice."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from epibook import data

RELEASE = "8b170a9"
ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 3
EDITED_PAGE = "chapters/foundations/sir.md"

# A child's peak memory starts from its parent's, so a small process stands between.
WATCH = """import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
if done.returncode:
    sys.exit(done.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"""


def run_epibook(*arguments, **options):
    """A command's seconds by the clock, its seconds of processor time, and its megabytes."""
    line = [sys.executable, "-c", WATCH, sys.executable, "-m", "epibook", *arguments]
    seconds, busy, memory = map(float, subprocess.check_output(line, **options).split())
    return seconds, busy, memory * (1e-6 if sys.platform == "darwin" else 1024e-6)


def fit_henan(folder, model="siar", **options):
    data.official_counts("Henan").to_csv(file := Path(folder, "henan.csv"))
    settings = ["--model", model, "--population", "96050000", "--forecast", "14"]
    return run_epibook("fit", file, *settings, **options)


def both_versions(folder):
    """Copies of today's library and the release's, with no compiled code beside their source."""
    today, release, archive = (Path(folder, name) for name in ("today", "release", "release.zip"))
    for part in ("lib", "data"):
        shutil.copytree(ROOT / part, today / part, ignore=shutil.ignore_patterns("__pycache__"))
    line = ["git", "archive", "--output", archive, RELEASE, "lib", "data"]
    if subprocess.run(line, cwd=ROOT).returncode:
        sys.exit(f"This part needs a clone whose history has {RELEASE}.")
    zipfile.ZipFile(archive).extractall(release)
    for copy in (today, release):  # as pip does when it installs
        subprocess.run([sys.executable, "-m", "compileall", "-q", copy / "lib"], check=True)
    return today, release


def inside(copy):
    """The options for a process that uses this copy, and keeps all compiled code in it."""
    settings = {"PYTHONPATH": str(copy / "lib"), "EPIBOOK_CACHE": str(copy / "cache")}
    settings["NUMBA_CACHE_DIR"] = str(copy / "cache")  # or the release uses __pycache__
    return {"cwd": copy, "env": os.environ | settings}


def cold():
    with tempfile.TemporaryDirectory() as folder:
        runs = {copy: [] for copy in both_versions(folder)}
        for copy in [*runs] * ROUNDS:
            shutil.rmtree(copy / "cache", ignore_errors=True)
            runs[copy].append(fit_henan(folder, **inside(copy)))
    (ours, our_work, _), (theirs, their_work, _) = map(min, runs.values())
    detail = f"Processor time {our_work:.1f} s; {RELEASE}'s {their_work:.1f} s."
    times = f"{ours:.1f} s", f"{RELEASE}: {theirs:.1f} s", f"{theirs / ours:.2f}"
    yield "First `epibook fit`, empty cache", *times, detail


def warm():
    line = [sys.executable, Path(__file__).with_name("warm.py")]
    with tempfile.TemporaryDirectory() as folder:
        runs = {copy: [] for copy in both_versions(folder)}
        for copy in [*runs] * ROUNDS:
            runs[copy].append(json.loads(subprocess.check_output(line, **inside(copy))))
    today, release = runs.values()
    for job in today[0]:
        ours, theirs = (min(run[job] for run in version) for version in (today, release))
        yield job, f"{ours:.2f} ms", f"{RELEASE}: {theirs:.2f} ms", f"{theirs / ours:.2f}", ""


def rebuild():
    with tempfile.TemporaryDirectory() as folder:
        book = Path(folder, "book")
        run_epibook("copy", book)
        fit_henan(folder)  # so that compiling the solver does not lengthen the full build
        full, full_work, _ = run_epibook("build", book)
        with (book / EDITED_PAGE).open("a", encoding="utf-8") as page:
            page.write('\n```{code-cell} ipython3\nprint("Edited", "today")\n```\n')
        second, second_work, _ = run_epibook("build", book)
        built = (book / "_build/html" / EDITED_PAGE).with_suffix(".html")
        if "Edited today" not in built.read_text(encoding="utf-8"):
            sys.exit("The edit did not reach the site.")
    detail = f"Processor time {second_work:.0f} s; the full build's {full_work:.0f} s."
    times = f"{second:.0f} s", f"full build: {full:.0f} s", f"{full / second:.1f}"
    yield "`epibook build` after one edit", *times, detail
