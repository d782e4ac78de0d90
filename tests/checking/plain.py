"""A plain, slow checker, written from the definitions. It shares nothing with the fast one."""

from functools import cache
from itertools import product

import networkx as nx
import numpy as np
from scipy.optimize import linprog


def end_components(table, inside):
    """Yield each with the processes that it serves."""
    todo = [set(inside)]
    while todo:
        states = todo.pop()
        steps = [(s, m, o) for s in states for m, o in table.steps(s) if states.issuperset(o)]
        graph = nx.DiGraph((s, target) for s, _, odds in steps for target in odds)
        parts = list(nx.strongly_connected_components(graph))
        if parts == [states] and steps:
            idle = {v for s in states for v in table.sizes if v not in table.enabled(s)}
            yield idle.union(*(movers for _, movers, _ in steps))
        else:
            todo += parts


def most_rounds(table, starts, goal):
    """The longest way among pairs of a state and the processes that its round still waits for."""
    graph, todo = nx.DiGraph(), [(s, frozenset()) for s in starts]
    graph.add_nodes_from(todo)
    for state, waiting in todo:
        for movers, odds in () if state in goal else table.steps(state):
            (after,) = odds
            still = frozenset(waiting or table.enabled(state)).difference(movers)
            node = (after, still.intersection(table.enabled(after)))
            todo += [node] * (node not in graph)
            graph.add_edge((state, waiting), node)
    parts = nx.condensation(graph)

    @cache
    def rounds(part):
        begins = any(not waiting and s not in goal for s, waiting in parts.nodes[part]["members"])
        return begins + max(map(rounds, parts[part]), default=0)

    return max(map(rounds, parts))


def most_expected(table, states, starts, goal):
    index = {state: i for i, state in enumerate(sorted(states - goal))}
    rows = []
    for state, i in index.items():
        for _, odds in table.steps(state):
            rows.append(row := np.zeros(len(index)))
            row[i] -= 1
            for after in odds.keys() - goal:
                row[index[after]] += odds[after]
    values = linprog(np.ones(len(index)), rows, -np.ones(len(rows))).x if rows else []
    return max((values[index[s]] for s in starts if s in index), default=0)


def most_moves(table, starts, goal):
    @cache
    def moves(state):
        steps = () if state in goal else table.steps(state)
        return max((len(m) + moves(after) for m, odds in steps for after in odds), default=0)

    return max(map(moves, starts))


def lemmas(table, starts):
    """Say of each of the table's lemmas whether it holds."""
    states, steps = list(starts), []
    for state in states:
        for after in {target for _, odds in table.steps(state) for target in odds}:
            steps.append((state, after))
            states += [after] * (after not in states)
    converged = set() if table.silent else table.good
    return {
        "stays": all(table.inside(b) for a, b in steps if table.inside(a)),
        "falls": all(table.height(b) < table.height(a) for a, b in steps if a not in converged),
        "related": all(table.related(a, b) for a, b in steps),
    }


def settle(table, unfair=False, starts=None):
    """Return None if the protocol fails, and else the figures of a `CheckResult`."""
    states = list(starts or table.states)
    starts, graph = list(states), nx.DiGraph()
    for state in states:
        after = {target for _, odds in table.steps(state) for target in odds}
        states += after.difference(states)
        graph.add_edges_from((state, target) for target in after)
    states = set(states)
    still = {state for state in states if not table.enabled(state)}
    goal = still if table.silent else states & table.good
    if still - table.good if table.silent else still:
        return None
    if any(target not in goal for state, target in graph.out_edges(goal)):
        return None
    stalls = list(end_components(table, states - goal))
    for v in table.sizes if table.served else ():
        stalls += end_components(table, {s for s in goal if (v, s[v - 1]) not in table.served})
    if any(unfair or served == set(table.sizes) for served in stalls):
        return None
    graph.remove_edges_from(list(graph.out_edges(goal)))
    steps = nx.dag_longest_path_length(graph) if nx.is_directed_acyclic_graph(graph) else None
    drawn = any(len(odds) > 1 for state in states for _, odds in table.steps(state))
    endless = any(end_components(table, states - goal))
    return {
        "configurations": len(states),
        "legitimate": len(goal),
        "worst_steps": steps,
        "worst_moves": None if steps is None else most_moves(table, starts, goal),
        "worst_rounds": None if drawn and states - goal else most_rounds(table, starts, goal),
        "worst_expected_steps": None if endless else most_expected(table, states, starts, goal),
        "fairness": "weak" if stalls else "none",
    }


def verdicts(table, states, settled, named):
    """Return the verdict on each claim of a `History`, given its states and some of its steps.

    `settled` has the targets of the steps after convergence. `named` has each step's source, with
    the actions that each mover may have taken.
    """
    holds = {
        "safe": table.forbidden not in states,
        "settled": table.taboo.isdisjoint(settled),
        "named": all(
            table.keeps_named(before, dict(zip(actions, names, strict=True)))
            for before, actions in named
            for names in product(*actions.values())
        ),
    }
    met = "holds" if table.wished in states else "undecided"
    return {name: "holds" if x else "violated" for name, x in holds.items()} | {"met": met}


def history(table, starts):
    """Return None if a `History` fails by itself, and else the verdict on each of its claims."""
    states, steps = list(starts), []
    for state in states:
        for movers, odds in table.steps(state):
            steps += [(state, movers, after) for after in odds]
            states += odds.keys() - states
    if any(table.is_flawed(v, state) for state in states for v in table.sizes):
        return None
    if not table.silent and any(all(table.is_stuck(v, s) for v in table.sizes) for s in states):
        return None
    if not settle(table, starts=starts):
        return None
    settled = [after for before, _, after in steps if before in table.good and not table.silent]
    named = [(a, {v: table.actions(v, a, b[v - 1]) for v in movers}) for a, movers, b in steps]
    return verdicts(table, states, settled, named)
