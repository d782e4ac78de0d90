"""`make mutants`: how well `cholla stress` finds bugs, written into docs/speed.md."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from multiprocessing.pool import ThreadPool
from pathlib import Path
from statistics import median_low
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


def _command(folder: Path, *arguments: object) -> dict[str, Any]:
    # With -m the current folder comes first on the path, so the copy is what is imported.
    command = [sys.executable, "-m", *map(str, arguments), "--json"]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (folder, PACKAGE.parent)))}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1, 3):
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    found: dict[str, Any] = json.loads(done.stdout)
    return found


def stress(protocol: str, seed: int = 0, mutant: Mutant | None = None) -> dict[str, Any]:
    """Search a copy of the package. `layered` is that engine's verdict on the graph that fails."""
    flags = ("--time", mutant.seconds) if mutant and mutant.seconds else ("--jobs", 1)
    with TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(PACKAGE, folder / "cholla", ignore=lambda *_: ["__pycache__"])
        if mutant:
            _file(folder / "cholla", mutant).write_text(mutated(mutant), encoding="utf-8")
        found = _command(folder, "cholla", "stress", "--protocol", protocol, "--seed", seed, *flags)
        if found["counterexample"]:
            proof = _command(folder, "benchmarks.workloads", "proof_where_it_fails", "{}")
            found["layered"] = proof["verdict"]
        return found


def _summary(what: str, searches: list[dict[str, Any]], equivalent: int = 0) -> Row:
    caught = [found for found in searches if found["counterexample"]]
    examples = sorted(found["examples"] for found in caught)
    sizes = sorted(found["counterexample"]["n"] for found in caught)
    return {
        "searches": what,
        "caught": f"{len(caught)} of {len(searches)}",
        "equivalent": equivalent,
        "examples, median and most": f"{median_low(examples)}, {examples[-1]}",
        "vertices after shrinking, median and most": f"{median_low(sizes)}, {sizes[-1]}",
        "on that graph `layered` refutes, leaves open, proves on a condition, proves": ", ".join(
            str(sum(found["layered"] == verdict for found in caught))
            for verdict in ("violated", "undecided", "conditional", "stabilized")
        ),
    }


def try_mutant(mutant: Mutant) -> dict[str, Any]:
    found = stress(mutant.protocol, mutant=mutant)
    case = found["counterexample"]
    outcome = f"{case['problem']['kind']} on {case['n']} vertices" if case else "not caught"
    print(
        f"{mutant.mistake}: {outcome}, {found['examples']} examples; {found.get('layered')}",
        flush=True,
    )
    return found


def main() -> None:
    brief, long = ([m for m in MUTANTS if bool(m.seconds) == slow] for slow in (False, True))
    with ThreadPool(os.cpu_count()) as pool:
        searches = [*pool.map(try_mutant, brief, chunksize=1), *map(try_mutant, long)]
        printed = pool.map(lambda seed: stress("mvs1-printed", seed), SEEDS, chunksize=1)
        sound = pool.map(stress, ["mvs1", "mvs2", "mvs-local"], chunksize=1)
    survivors = [m for m, s in zip(brief + long, searches, strict=True) if not s["counterexample"]]
    equivalent = sum(bool(mutant.equivalent) for mutant in survivors)
    rows = [
        _summary("one for each mutant", searches, equivalent),
        _summary("`mvs1-printed`, one for each seed", printed),
    ]
    publish("speed.md", "mutants", rows)
    if len(survivors) > equivalent or any(found["verdict"] != "stabilized" for found in sound):
        raise SystemExit("a mutant was missed, or a sound protocol failed")
    if any(found.get("layered") == "stabilized" for found in (*searches, *printed)):
        raise SystemExit("a protocol was proved on a graph where it fails")


if __name__ == "__main__":
    main()
