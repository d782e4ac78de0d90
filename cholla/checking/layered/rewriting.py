"""Rewriting a function of formulas so that each is worked out only when it is read.

    left = 0 if blocked else before.left + 1
    return Runs(left, count(right))

becomes, with a `Lazy` as `_`,

    left = _.assign(lambda blocked=blocked, before=before: 0 if _.force(blocked) else ...)
    return _.call(Runs, left, _.delay(lambda right=right: _.call(count, right)))
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any, NoReturn

from cholla.checking.layered.known import MUTATORS
from cholla.runtime.errors import InputError
from cholla.runtime.model.bytecode import names_in
from cholla.runtime.model.formulas import has_formulas
from cholla.runtime.model.syntax import Definition, NoSource, copied, definition_of

FACTORY, _LAZY, _PARTS = "_cholla_factory", "_cholla_lazy", "_cholla_parts"
_FILE = "<formulas>"
_REPEATING = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.Lambda)
_CONSUMERS = frozenset(
    {
        "all",
        "any",
        "dict",
        "frozenset",
        "list",
        "max",
        "min",
        "next",
        "set",
        "sorted",
        "sum",
        "tuple",
    }
)
"""These are done with a lambda or a generator by the time that they return."""


def _names(node: ast.AST, context: type[ast.expr_context]) -> set[str]:
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, context)}


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _lazy(method: str, *arguments: ast.expr, keywords: Iterable[ast.keyword] = ()) -> ast.Call:
    return ast.Call(_expression(f"{_LAZY}.{method}"), list(arguments), list(keywords))


class _Rewriter(ast.NodeTransformer):
    """Rewrites the statements and expressions of one function.

    `scope` has the local names, each of which may hold a formula or a plain value. `read_once` has
    those that a single expression reads, a single time.
    """

    def __init__(self, source: Definition, scope: set[str], read_once: set[str]) -> None:
        self._source, self._scope, self._read_once = source, scope, read_once

    def _within(self, names: set[str]) -> _Rewriter:
        return _Rewriter(self._source, self._scope | names, self._read_once)

    def refuse(self, node: Any, what: str) -> NoReturn:
        raise InputError(
            f"{self._source.file}:{node.lineno}: {what} cannot stand in "
            f"{self._source.code.co_name}, which is marked as formulas. It may have assignments "
            "to names, `if`, `assert`, `raise` and `return`; move the rest into a plain function"
        )

    def statements(self, body: list[ast.stmt]) -> list[ast.stmt]:
        return [new for old in body for new in self._statement(old)]

    def _statement(self, node: ast.stmt) -> list[ast.stmt]:
        match node:
            case ast.Assign(targets=[target], value=value):
                return self._assigned(target, value)
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                return self._assigned(target, value)
            case ast.If(test=test, body=body, orelse=orelse):
                return [ast.If(self.visit(test), self.statements(body), self.statements(orelse))]
            case ast.Return() | ast.Assert() | ast.Raise():
                return [self.visit(node)]
            case ast.Pass() | ast.AnnAssign() | ast.Expr(value=ast.Constant()):
                return [ast.Pass()]
        return self.refuse(node, f"`{ast.unparse(node).splitlines()[0]}`")

    def _assigned(self, target: ast.expr, value: ast.expr) -> list[ast.stmt]:
        if any(isinstance(node, ast.Attribute | ast.Subscript) for node in ast.walk(target)):
            self.refuse(target, f"an assignment to `{ast.unparse(target)}`")
        if isinstance(target, ast.Name):
            return [
                ast.Assign([target], self.delayed(value, target.id in self._read_once, "assign"))
            ]
        names = sorted(_names(target, ast.Store))
        parts = f"[({', '.join(names)},) for {ast.unparse(target)} in [({ast.unparse(value)})]][0]"
        lines = [f"{_PARTS} = {parts}", *(f"{n} = {_PARTS}[{i}]" for i, n in enumerate(names))]
        statements = ast.parse("\n".join(lines)).body
        for node in (node for statement in statements for node in ast.walk(statement)):
            ast.copy_location(node, target)
        return self.statements(statements)

    def delayed(self, node: ast.expr, has_one_reader: bool = False, how: str = "delay") -> ast.expr:
        """Return an expression that builds a `Formula` for `node`.

        Local names are bound at once, since a loop or a later line may give them other values.
        """
        if isinstance(node, ast.Constant | ast.Name):
            return node
        bound = ", ".join(f"{n}={n}" for n in sorted(_names(node, ast.Load) & self._scope))
        function: Any = _expression(f"lambda {bound}: None")
        where = f"{self._source.file}:{getattr(node, 'lineno', '')}".rstrip(":")
        function.body = self.visit(node)
        return _lazy(how, function, ast.Constant(where), ast.Constant(has_one_reader))

    def visit_Name(self, node: ast.Name) -> ast.expr:
        is_local = isinstance(node.ctx, ast.Load) and node.id in self._scope
        return _lazy("force", node) if is_local else node

    def visit_Lambda(self, node: ast.Lambda) -> ast.expr:
        names = {arg.arg for arg in ast.walk(node.args) if isinstance(arg, ast.arg)}
        return ast.Lambda(self.visit(node.args), self._within(names).visit(node.body))

    def visit_NamedExpr(self, node: ast.expr) -> NoReturn:
        self.refuse(node, f"`{ast.unparse(node)}`")

    visit_Yield = visit_YieldFrom = visit_NamedExpr

    def visit_Call(self, node: ast.Call) -> ast.expr:
        match node:
            case ast.Call(func=ast.Name("super"), args=[]):
                first = self._source.code.co_varnames[0]
                return _expression(f"super(__class__, {_LAZY}.force({first}))")
            case ast.Call(func=ast.Name("frozenset" | "set"), args=[ast.GeneratorExp() as each]):
                return self._members(node.func, each.elt, ast.Constant(None), each.generators)
        arguments = [
            self.visit(arg) if isinstance(arg, ast.Starred) else self.delayed(arg, True)
            for arg in node.args
        ]
        keywords = [
            ast.keyword(k.arg, self.delayed(k.value, True) if k.arg else self._spread(k.value))
            for k in node.keywords
        ]
        return _lazy("call", self.visit(node.func), *arguments, keywords=keywords)

    def _spread(self, node: ast.expr) -> ast.expr:
        return _lazy("spread", self.visit(node))

    def _loops(self, loops: list[ast.comprehension]) -> tuple[list[ast.comprehension], _Rewriter]:
        inner, rewritten = self, []
        for loop in loops:
            source, inner = inner.visit(loop.iter), inner._within(_names(loop.target, ast.Store))
            rewritten.append(
                ast.comprehension(loop.target, source, [*map(inner.visit, loop.ifs)], 0)
            )
        return rewritten, inner

    def visit_ListComp(self, node: ast.ListComp | ast.GeneratorExp) -> ast.expr:
        loops, inner = self._loops(node.generators)
        return type(node)(inner.visit(node.elt), loops)

    visit_GeneratorExp = visit_ListComp

    def visit_SetComp(self, node: ast.SetComp) -> ast.expr:
        return self._members(_expression("set"), node.elt, ast.Constant(None), node.generators)

    def visit_DictComp(self, node: ast.DictComp) -> ast.expr:
        return self._members(_expression("dict"), node.key, node.value, node.generators)

    def visit_Dict(self, node: ast.Dict) -> ast.AST:
        if not node.keys or None in node.keys:
            return self.generic_visit(node)
        rows: list[ast.expr] = [
            ast.Tuple([self.visit(key), ast.Constant(True), self.delayed(value)], ast.Load())
            for key, value in zip(filter(None, node.keys), node.values, strict=True)
        ]
        return _lazy("members", _expression("dict"), ast.List(rows, ast.Load()))

    def _members(
        self, kind: ast.expr, key: ast.expr, value: ast.expr, loops: list[ast.comprehension]
    ) -> ast.expr:
        """Rewrite a set or dict comprehension so that each entry is a formula.

        The condition is delayed too, unless computing the key may depend on it.
        """
        test: ast.expr = ast.Constant(True)
        if isinstance(key, ast.Name) and loops[-1].ifs:
            test, loops[-1].ifs = ast.BoolOp(ast.And(), [test, *loops[-1].ifs]), []
        loops, inner = self._loops(loops)
        row = ast.Tuple([inner.visit(key), inner.delayed(test), inner.delayed(value)], ast.Load())
        return _lazy("members", kind, ast.ListComp(row, loops))


def _read_once(definition: ast.FunctionDef) -> set[str]:
    """Return the names that are read exactly once: not in a loop, and not to make an alias."""
    reads: Counter[str] = Counter()

    def count(node: ast.AST, weight: int) -> None:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            reads[node.id] += weight
        if isinstance(node, ast.Assign | ast.AnnAssign) and isinstance(node.value, ast.Name):
            weight = 2
        repeats = isinstance(node, _REPEATING)
        # Only the first iterable of a comprehension is evaluated once.
        first: Any = getattr(node, "generators", [None])[0]
        for child in ast.iter_child_nodes(node):
            if child is first and isinstance(child, ast.comprehension):
                count(child.iter, weight)
                for test in child.ifs:
                    count(test, 2)
            else:
                count(child, 2 if repeats else weight)

    count(definition, 1)
    return {name for name, times in reads.items() if times == 1}


def _binds_late(node: ast.AST, changing: set[str]) -> bool:
    """Say whether a lambda or generator in `node` may run after a name that it reads has changed.

    Python would give it the new value, and a formula the old one. `changing` has the names that
    later lines assign. The variables of a comprehension change too.
    """
    if isinstance(node, ast.Lambda | ast.GeneratorExp) and _read_later(node) & changing:
        return True
    return _any_part_binds_late(node, changing)


def _any_part_binds_late(node: ast.AST, changing: set[str]) -> bool:
    consumed: list[ast.AST] = []
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) in _CONSUMERS:
        consumed = [*node.args[:1], *(each for each in node.keywords if each.arg == "key")]
    for loop in getattr(node, "generators", ()):
        changing = changing | _names(loop.target, ast.Store)
    for child in ast.iter_child_nodes(node):
        test = _any_part_binds_late if child in consumed else _binds_late
        if test(child.value if isinstance(child, ast.keyword) else child, changing):
            return True
    return False


def _read_later(node: ast.Lambda | ast.GeneratorExp) -> set[str]:
    """Return the outer names that a lambda or a generator reads only when it runs."""
    if isinstance(node, ast.Lambda):
        own = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
        return _names(node.body, ast.Load) - own
    first, *others = node.generators
    read = [_names(part, ast.Load) for part in (node.elt, *first.ifs, *others)]
    return set().union(*read) - {
        n for loop in node.generators for n in _names(loop.target, ast.Store)
    }


def _needs_its_order(definition: ast.FunctionDef) -> bool:
    """Say whether a function's meaning may depend on the order in which its lines run."""
    statements = [each for each in ast.walk(definition) if isinstance(each, ast.stmt)]
    assignments = [each for each in statements if isinstance(each, ast.Assign | ast.AnnAssign)]
    for assignment in assignments:
        later = (each for each in assignments if each.lineno >= assignment.lineno)
        changing = {name for each in later for name in _assigned_by(each)}
        if assignment.value and _binds_late(assignment.value, changing):
            return True
    others = (each for each in statements if isinstance(each, ast.Return | ast.Assert | ast.If))
    return any(
        _binds_late(part, set())
        for each in others
        for part in ast.iter_child_nodes(each)
        if isinstance(part, ast.expr)
    )


def _assigned_by(node: ast.Assign | ast.AnnAssign) -> set[str]:
    return _names(node.targets[0] if isinstance(node, ast.Assign) else node.target, ast.Store)


@lru_cache(maxsize=256)
def rewritten(source: Definition) -> CodeType | None:
    """Compile the lazy form of a function, or return None if it must count as one formula.

    The code defines `FACTORY`, which takes a `Lazy` and the free variables, and returns the
    function.
    """
    if not isinstance(definition := copied(source.tree), ast.FunctionDef):
        return None
    signature = definition.args
    parameters = [*signature.posonlyargs, *signature.args, *signature.kwonlyargs]
    given, local = {each.arg for each in parameters}, {_PARTS}
    for node in ast.walk(definition):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            local |= _assigned_by(node)
    rewriter = _Rewriter(source, given | local, _read_once(definition))
    if signature.vararg or signature.kwarg:
        rewriter.refuse(definition, "a parameter with a star")
    for parameter in parameters:
        parameter.annotation = None
    signature.defaults, signature.kw_defaults = [], [None] * len(signature.kwonlyargs)
    unset = ast.parse(" = ".join([*sorted(local - given), "None"])).body
    is_one_formula = _needs_its_order(definition)
    definition.body = [*unset, *rewriter.statements(definition.body)]
    if is_one_formula:
        return None
    definition.name, definition.decorator_list, definition.returns = _PARTS, [], None
    free = ", ".join([_LAZY, *source.code.co_freevars])
    module: Any = ast.parse(f"def {FACTORY}({free}): return {_PARTS}")
    module.body[0].body.insert(0, definition)
    return compile(ast.unparse(ast.fix_missing_locations(module)), _FILE, "exec")


def is_by_need(function: FunctionType, is_in_a_composition: bool = False) -> bool:
    """Say whether a function is marked as formulas; or is a layer or composes some, and could be.

    `first_of` gets each layer's result, also those that are not taken. So without formulas, every
    register would wait for all layers, as it does not in the same rule written with `if`.
    """
    if has_formulas(function):
        return True
    code = function.__code__
    is_wanted = composes(code) or (is_in_a_composition and _names_one_of(code, "evolve"))
    return is_wanted and not _names_one_of(code, *MUTATORS) and _can_be_marked(function)


def composes(code: CodeType) -> bool:
    return _names_one_of(code, "first_of", "then")


@lru_cache(maxsize=4096)
def _names_one_of(code: CodeType, *names: str) -> bool:
    return not set(names).isdisjoint(names_in(code))


@lru_cache(maxsize=256)
def _can_be_marked(function: FunctionType) -> bool:
    is_ours = str(function.__module__).startswith(("cholla.runtime.", "cholla.checking."))
    if is_ours or function.__code__.co_filename == _FILE:
        return False
    try:
        return rewritten(definition_of(function)) is not None
    except (InputError, NoSource):
        return False
