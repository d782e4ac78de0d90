"""Dijkstra's ring in the peers' languages. Unless K is given, it has as many states as machines."""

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


def promela_on_links(n: int, K: int) -> str:
    """Each machine has one copy, of its predecessor, which a step of its own brings up to date.

    This is Spin's best case. The unread copies are left out, and so is fairness, which this ring
    does not need. Adding a constant to all values changes nothing, so machine 0 starts at 0.
    """
    before = [(i - 1) % n for i in range(n)]
    steps = [(f"c[{i}] != x[{before[i]}]", f"c[{i}] = x[{before[i]}]") for i in range(n)]
    steps += [("x[0] == c[0]", f"x[0] = (x[0] + 1) % {K}")]
    steps += [(f"x[{i}] != c[{i}]", f"x[{i}] = c[{i}]") for i in range(1, n)]
    tokens = [f"(x[{i}] {'!=' if i else '=='} x[{before[i]}])" for i in range(n)]
    drawn = [f"{name}[{i}]" for i in range(n) for name in "cx" if (name, i) != ("x", 0)]
    draws = (f"if {' '.join(f':: {each} = {k}' for k in range(K))} fi;" for each in drawn)
    lines = [
        f"byte x[{n}], c[{n}];",
        "bit started;",
        "init {",
        f"atomic {{ {' '.join(draws)} started = 1 }};",
        "do",
        *(f":: d_step {{ {guard} -> {move} }}" for guard, move in steps),
        "od }",
        f"#define legitimate (started && {' + '.join(tokens)} == 1)",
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
