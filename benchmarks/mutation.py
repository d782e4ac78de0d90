"""`make mutants`: how well `cholla stress` finds bugs, written into docs/stress.md."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import time
import tomllib
from multiprocessing.pool import ThreadPool
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.mutants import MUTANTS, Mutant
from benchmarks.tables import Row, publish

PACKAGE = Path(__file__).parents[1] / "cholla"
SEEDS = range(10)


def _file(package: Path, mutant: Mutant) -> Path:
    return next(package.glob(f"protocols/*/{mutant.file}.py"))


def mutated(mutant: Mutant) -> str:
    source = _file(PACKAGE, mutant).read_text(encoding="utf-8")
    if source.count(mutant.old) != 1:
        raise ValueError(f"{mutant.old!r} must occur once in {mutant.file}.py")
    return source.replace(mutant.old, mutant.new)


def stress(protocol: str, seed: int = 0, mutant: Mutant | None = None) -> dict[str, Any]:
    flags = ("--time", mutant.seconds) if mutant and mutant.seconds else ("--jobs", 1)
    return on_a_copy(mutant, "stress", "--protocol", protocol, "--seed", seed, *flags)


def on_a_copy(mutant: Mutant | None, *arguments: object) -> dict[str, Any]:
    """Run a command on a copy of the package."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(PACKAGE, folder / "cholla", ignore=lambda *_: ["__pycache__"])
        if mutant:
            path = _file(folder / "cholla", mutant)
            path.write_text(mutated(mutant), encoding="utf-8")
        began = time.perf_counter()
        # With -m the current folder comes first on the path, so the copy is what is imported.
        command = [sys.executable, "-m", "cholla", *map(str, arguments), "--json"]
        env = {**os.environ, "PYTHONPATH": name}  # for the workers
        done = subprocess.run(
            command, cwd=folder, env=env, capture_output=True, text=True, check=False
        )
        if done.returncode not in (0, 1, 3):
            raise RuntimeError(f"it failed on {mutant}:\n{done.stderr}")
        found: dict[str, Any] = json.loads(done.stdout)
        found["seconds"] = time.perf_counter() - began
        if found["saved"]:
            found["scenario"] = tomllib.loads((folder / found["saved"]).read_text(encoding="utf-8"))
        return found


def try_mutant(mutant: Mutant) -> Row:
    found = stress(mutant.protocol, mutant=mutant)
    row = {"layer": mutant.layer, "mistake": mutant.mistake}
    if not (case := found["counterexample"]):
        outcome = f"equivalent. {mutant.equivalent}" if mutant.equivalent else "MISSED"
        return {**row, "examples": found["examples"], "smallest case": outcome}
    corrupt = found["scenario"].keys() & {"initial", "fault"}
    smallest = f"{case['problem']['kind']}, {case['n']} vertices, "
    smallest += "corrupt state" if corrupt else "clean start"
    if mutant.seconds:
        smallest += (
            f"; with `--time {mutant.seconds}`, found and shrunk in {found['seconds']:.0f} s"
        )
    return {**row, "examples": found["examples"], "smallest case": smallest}


def main() -> None:
    with ThreadPool(os.cpu_count()) as pool:
        rows = pool.map(try_mutant, [m for m in MUTANTS if not m.seconds], chunksize=1)
        rows += map(try_mutant, [mutant for mutant in MUTANTS if mutant.seconds])
        publish("stress.md", "mutants", rows)
        printed = pool.map(lambda seed: stress("mvs1-printed", seed), SEEDS, chunksize=1)
        sound = pool.map(stress, ["mvs1", "mvs2", "mvs-local"], chunksize=1)
    searches = [
        {
            "protocol": f"`{found['protocol']}`",
            "seed": found["seed"],
            "verdict": found["verdict"],
            "examples": found["examples"],
            "shrunk to": found["counterexample"]["n"] if found["counterexample"] else "",
            "seconds": found["seconds"],
        }
        for found in printed + sound
    ]
    publish("stress.md", "searches", searches)
    missed = sum(row["smallest case"] == "MISSED" for row in rows)
    equivalent = sum(row["smallest case"].startswith("equivalent") for row in rows)
    caught = len(rows) - missed - equivalent
    print(f"\n{caught} of {len(rows)} caught, {equivalent} equivalent, {missed} missed")
    if missed or any(found["verdict"] != "stabilized" for found in sound):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
