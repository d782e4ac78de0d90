"""Storm on Herman's ring of n processes prints the worst expected steps."""

from __future__ import annotations

import json
import sys
from tempfile import NamedTemporaryFile

import stormpy


def model(n: int) -> str:
    tokens = " + ".join(f"(x{i} = x{(i - 1) % n} ? 1 : 0)" for i in range(n))
    copies = (f"module p{i} = p0 [x0 = x{i}, x{n - 1} = x{i - 1}] endmodule" for i in range(1, n))
    lines = [
        "dtmc",
        "module p0",
        "  x0 : [0..1];",
        f"  [step] x0 = x{n - 1} -> 0.5 : (x0' = 0) + 0.5 : (x0' = 1);",
        f"  [step] x0 != x{n - 1} -> (x0' = x{n - 1});",
        "endmodule",
        *copies,
        'rewards "steps" true : 1; endrewards',
        "init true endinit",
        f'label "stable" = {tokens} = 1;',
    ]
    return "\n".join(lines)


def main(n: int) -> None:
    with NamedTemporaryFile("w", suffix=".pm") as file:
        file.write(model(n))
        file.flush()
        program = stormpy.parse_prism_program(file.name)
    (question,) = stormpy.parse_properties('R=? [ F "stable" ]', program)
    # The hybrid engine is faster here than the sparse one, the dd one, and bisimulation.
    chain = stormpy.build_symbolic_model(program, [question])
    answers = stormpy.model_checking(chain, question, engine=stormpy.Engine.HYBRID)
    stormpy.filter_initial_states(answers, chain)
    print(json.dumps({"worst_expected_steps": float(answers.get_max())}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
