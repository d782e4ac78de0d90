"""Dijkstra's ring with n = K machines under the central daemon, in the peers' languages."""

from __future__ import annotations


def promela(n: int) -> str:
    """One process with a branch for each machine, so that a state is little but the registers."""
    guards = [f"x[0] == x[{n - 1}]", *(f"x[{i}] != x[{i - 1}]" for i in range(1, n))]
    moves = [f"x[0] = (x[0] + 1) % {n}", *(f"x[{i}] = x[{i - 1}]" for i in range(1, n))]
    draws = (f"if {' '.join(f':: x[{i}] = {k}' for k in range(n))} fi;" for i in range(n))
    lines = [
        f"byte x[{n}];",
        "bit started;",
        "init {",
        f"atomic {{ {' '.join(draws)} started = 1 }};",
        "do",
        *(f":: d_step {{ {guard} -> {move} }}" for guard, move in zip(guards, moves, strict=True)),
        "od }",
        f"#define legitimate (started && {' + '.join(f'({guard})' for guard in guards)} == 1)",
        "ltl converges { <>[] legitimate }",
    ]
    return "\n".join(lines) + "\n"


def smv(n: int) -> str:
    guards = [f"x0 = x{n - 1}", *(f"x{i} != x{i - 1}" for i in range(1, n))]
    values = [f"(x0 + 1) mod {n}", *(f"x{i - 1}" for i in range(1, n))]
    steps = (
        " & ".join(
            [guards[i], *(f"next(x{j}) = {values[j] if j == i else f'x{j}'}" for j in range(n))]
        )
        for i in range(n)
    )
    lines = [
        "MODULE main",
        "VAR",
        *(f"x{i} : 0..{n - 1};" for i in range(n)),
        f"TRANS {' | '.join(f'({step})' for step in steps)}",
        f"SPEC AF (count({', '.join(f'({guard})' for guard in guards)}) = 1)",
    ]
    return "\n".join(lines) + "\n"


def smv_order(n: int) -> str:
    """Machine by machine, which makes NuSMV ten times as fast as its own order."""
    return "".join(f"x{i}.{bit}\n" for i in range(n) for bit in range((n - 1).bit_length()))
