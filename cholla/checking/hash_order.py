"""Testing that a rule does not depend on the order of a set that it builds itself.

Python salts the hashes of strings anew in each process, so a plain `set` of strings or enums has
another order there. A rule such as `(set(COLOURS) - taken).pop()` is then another algorithm in each
process, and a proof in this one says nothing of the next run.

The salt cannot be changed within a process. So where a rule has both sets and such values, a few
short processes with other salts evaluate it on a sample of views, and all must agree.
"""

from __future__ import annotations

import ast
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from enum import Enum
from functools import partial
from hashlib import blake2b
from types import FunctionType
from typing import Any

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.bytecode import names_in, values_named_by
from cholla.runtime.model.containers import Set
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Choice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.reach import Reach
from cholla.runtime.model.starts import start_configuration
from cholla.runtime.model.trees import nodes_of
from cholla.runtime.model.view import View
from cholla.scenarios.binding import bind
from cholla.scenarios.scenario import Scenario
from cholla.workers.shipping import pack, unpacked, without_protocol

ONLY_IN_ONE_ORDER = (
    "the rule's moves depend on the order of a set of strings or enums, which differs in each "
    "Python process; take min() or sorted() of the set, or offer its members with cholla.any_of"
)
IGNORES_THE_ORDER = "the rule does not depend on the order of a set of strings or enums"

_SALTS = ("1", "2", "3", "4")
_VIEWS = 300
_SECONDS = 60
_IN_THE_OTHER_PROCESS = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"import {__name__} as module; module.answer()"
)


def _is_salted(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_is_salted, value))
    return isinstance(value, str | bytes | Enum)


def _has_a_set(function: FunctionType, instance: Instance) -> bool:
    """Say whether a function may build a set, or names one."""
    nodes, names = nodes_of(function), names_in(function.__code__)
    values = [value for _, value in values_named_by(function)]
    values += [getattr(instance.protocol, name, None) for name in names]
    return (
        nodes is None
        or not {"set", "frozenset", "keys"}.isdisjoint(names)
        or any(isinstance(value, set | frozenset) for value in values)
        or any(isinstance(node, ast.Set | ast.SetComp) for node in nodes)
    )


def _is_at_risk(instance: Instance) -> bool:
    domains = list(instance.record.walk())
    if not any(isinstance(domain, Choice) and _is_salted(domain.options) for domain in domains):
        return False
    # The union or difference of a register's sets is a plain set too.
    return any(isinstance(domain, Set) for domain in domains) or any(
        _has_a_set(function, instance) for function in Reach(instance.protocol).functions
    )


def _moves_in(instance: Instance, view: View[Any]) -> list[list[str]] | None:
    """Return a view's options in a form that no order affects; None for a mistake in the rule."""
    encode = partial(instance.record.encode, scope=instance.scopes[view.id])
    if (options := instance.legal_options(view)) is None:
        return None
    return sorted(
        sorted(repr((encode(registers), action, chance)) for registers, action, chance in option)
        for option in options
    )


def _digest_of_moves(instance: Instance) -> str:
    digest, dice, ids = blake2b(), Dice(0, "hash order"), instance.network.ids
    for number in range(max(_VIEWS // len(ids), 2)):
        config = start_configuration(instance, "small" if number % 2 else "arbitrary", dice)
        for process in ids[:: 1 + len(ids) // _VIEWS]:
            digest.update(ascii(_moves_in(instance, instance.true_view(process, config))).encode())
    return digest.hexdigest()


def answer() -> None:
    """Print the digest for the scenario on standard input. This runs in the other process."""
    packed, scenario = pickle.load(sys.stdin.buffer)
    with unpacked(packed) as protocol:
        print(f"\n{_digest_of_moves(bind(attrs.evolve(scenario, protocol=protocol)))}")


def _digest_with_salt(question: bytes, salt: str) -> str:
    done = subprocess.run(
        [sys.executable, "-c", _IN_THE_OTHER_PROCESS],
        input=question,
        env={**os.environ, "PYTHONHASHSEED": salt},
        capture_output=True,
        timeout=_SECONDS,
        check=True,
    )
    return done.stdout.split()[-1].decode()


def depends_on_hash_order(scenario: Scenario) -> bool | None:
    """Say whether the rule moves differently in another process; None if none could be asked."""
    instance = bind(scenario)
    if not _is_at_risk(instance):
        return False
    try:
        case = pack(scenario.protocol, scenario.params), without_protocol(scenario)
        ask = partial(_digest_with_salt, pickle.dumps(sys.path) + pickle.dumps(case))
        with ThreadPoolExecutor(len(_SALTS)) as threads:
            digests = set(threads.map(ask, _SALTS))
    except (InputError, OSError, RuntimeError, pickle.PicklingError, subprocess.SubprocessError):
        return None
    return digests != {_digest_of_moves(instance)}
