"""What the name of a row's graph says: the family that drew it, and the curve that it is on."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress

from cholla.graphs.generators import parsed
from cholla.runtime.errors import InputError
from cholla.sweeping.rows import SweepRow

Traits = Mapping[str, Hashable]


def telling_apart(cases: Iterable[tuple[Hashable, Traits]], first: str = "") -> list[str]:
    """Return the traits that it takes to tell apart the cases that are of one kind.

    A trait that follows from those before it is left out. They are tried in the order of their
    names, but for the one that is to come `first`.
    """
    kinds: dict[Hashable, list[Traits]] = {}
    for kind, traits in cases:
        kinds.setdefault(kind, []).append(traits)
    alike = [each for each in kinds.values() if len(each) > 1]
    names = {name for each in alike for traits in each for name in traits}
    found = []
    for name in sorted(names, key=lambda name: (name != first, name)):
        parts: dict[Hashable, list[Traits]] = {}
        for number, each in enumerate(alike):
            for traits in each:
                parts.setdefault((number, traits.get(name)), []).append(traits)
        if len(parts) > len(alike):
            found.append(name)
            alike = [each for each in parts.values() if len(each) > 1]
    return found


def generator_in(label: str) -> tuple[str, dict[str, int]] | None:
    with suppress(InputError):
        return parsed(label) if ":" in label else None
    return None


def without_seed(label: str) -> str:
    return re.sub(r",seed=[0-9]+$|(?<=:)seed=[0-9]+,", "", label) if generator_in(label) else label


def as_given(rows: Iterable[SweepRow]) -> dict[str, str]:
    """Return, for each graph's name, that of the family if it was drawn for one seed alone."""
    seeds: dict[str, set[int]] = {}
    for row in rows:
        seeds.setdefault(row.graph, set()).add(row.seed)
    names = {}
    for label, used in seeds.items():
        generator = generator_in(label)
        is_drawn = generator and used == {generator[1].get("seed")}
        names[label] = without_seed(label) if is_drawn else label
    return names


def families_of(sizes: Collection[tuple[str, int]]) -> dict[str, str]:
    """Name the family of each graph, given with its size. That of a file has an empty name.

    A family is a generator, with those of its arguments in which graphs of one size differ.
    """
    generators = {label: generator_in(label) for label, _ in sizes}
    cases: dict[str, list[tuple[int, Traits]]] = {}
    for label, n in sizes:
        if generator := generators[label]:
            generator[1].pop("seed", None)
            cases.setdefault(generator[0], []).append((n, generator[1]))
    kept = {name: telling_apart(each) for name, each in cases.items()}

    def family(name: str, values: dict[str, int]) -> str:
        arguments = ",".join(f"{key}={values[key]}" for key in kept[name] if key in values)
        return f"{name}:{arguments}" if arguments else name

    return {label: family(*found) if found else "" for label, found in generators.items()}
