"""How much more memory this process may take, and telling when it has run out."""

from __future__ import annotations

import math
import sys
from contextlib import suppress
from pathlib import Path

_MEGABYTES_TO_LOAD = {"numpy": 140, "scipy.sparse.csgraph": 200}
_OUT_OF_MEMORY_MESSAGES = (
    "failed to map segment",
    "can't start new thread",
    "Cannot allocate memory",
)


def _in_use(kind: str) -> int:
    """Return the bytes that Linux reports under this name, or 0 where it does not."""
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(f"{kind}:"):
                return int(line.split()[1]) * 1024
    return 0


def spare_addresses() -> float:
    """Return the bytes left under `ulimit`, which also counts what is reserved and never used."""
    spare = math.inf
    if sys.platform != "win32":
        import resource

        for limit, kind in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                spare = min(spare, most - _in_use(kind))
    return spare


def spare_in_container() -> float:
    """Return the bytes left under a container's limit; infinity if there is none."""
    with suppress(OSError, ValueError):
        return int(Path("/sys/fs/cgroup/memory.max").read_text()) - _in_use("VmRSS")
    return math.inf


def require_room_for(module: str) -> None:
    """Raise `MemoryError` if there is too little address space left to import NumPy or SciPy.

    Their OpenBLAS would otherwise end the process with status 1, which means a violation.
    """
    if module not in sys.modules and spare_addresses() < _MEGABYTES_TO_LOAD[module] * 2**20:
        raise MemoryError


def lacked_memory(error: BaseException | None) -> bool:
    """Say whether an exception, or any that it chains or groups, means that memory ran out.

    The chain matters because Trio reports an internal bug when memory runs out in its own loop.
    """
    related, seen = [error], set()
    for each in related:
        if each is not None and id(each) not in seen:
            seen.add(id(each))
            related += (each.__cause__, each.__context__)
            related += each.exceptions if isinstance(each, BaseExceptionGroup) else ()
    return any(map(_means_out_of_memory, related))


def _means_out_of_memory(error: BaseException | None) -> bool:
    if isinstance(error, ImportError | RuntimeError | OSError):
        return any(sign in str(error) for sign in _OUT_OF_MEMORY_MESSAGES)
    return isinstance(error, MemoryError)
