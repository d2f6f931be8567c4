"""Writes a file that holds a function and all that it uses.

Vertices run the file and never the function, even in a simulation. So a router has nothing but
what is copied here, and whatever could be a graph is refused or pointed out.
"""

import ast
import builtins
import dis
import linecache
import logging
import math
import random
import sys
import sysconfig
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import count
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import psutil

from thetaroute._errors import InputError

_OURS = ("thetaroute", "thetaroute_protocol")  # They may be installed as editable.
# Limits on all the values that a router holds. Only a global number or short text is not counted,
# since the source must name each of those.
_MOST_VALUES, _MOST_WITHOUT_WARNING = 32, 8
_LONGEST_WORD = 64  # A rule's name may be this long.
_CHARACTERS_IN_A_VALUE = 4
_UNBOUND = object()
_CACHED: Any = type(cache(int))

_log = logging.getLogger("thetaroute")


def file_with(router: Callable[..., object], name: str) -> str:
    """The text of a file in which `name` is a copy of the router. Raises InputError."""
    file = _RouterFile()
    file.variable(name, key=None, value=router, what="the router")
    if file.values > _MOST_WITHOUT_WARNING:
        _log.warning(
            "the router %s takes %d values to every vertex, in %s: "
            "it is not local if they describe the graph",
            *(name, file.values, " and ".join(file.holders)),
        )
    return file.text()


class _RouterFile:
    """The file as it is put together. Variables come last, so that functions may form cycles.

    In each method, `what` is how a message would name the value.
    """

    def __init__(self) -> None:
        self.values = 0
        self.holders: dict[str, None] = {}
        self._definitions = ["from __future__ import annotations"]
        self._assignments: list[str] = []
        self._variables: list[str] = []
        self._names: dict[Hashable, str] = {}

    def text(self) -> str:
        return "\n".join([*self._definitions, *self._assignments, *self._variables, ""])

    def variable(self, name: str, key: Hashable, value: object, what: str) -> str:
        """Return its name in the file. Variables of two scopes may share a name, but no `key`."""
        if key not in self._names:
            own = self._claim(name, key)
            if value is not _UNBOUND and value is not getattr(builtins, own, _UNBOUND):
                self._variables.append(f"{own} = {self._expression(value, what)}")
        return self._names[key]

    def _claim(self, name: str, key: Hashable) -> str:
        taken = set(self._names.values())
        names = (f"{name}__{number}" if number else name for number in count())
        self._names[key] = next(each for each in names if each not in taken)
        return self._names[key]

    def _expression(self, value: Any, what: str) -> str:
        if isinstance(value, ModuleType):
            if not _is_installed(value):
                raise InputError(
                    f"{what} is a module that is not installed, so no vertex can import it: "
                    f"import what the router needs by name, as in `from {value.__name__} import f`"
                )
            return self._imported(f"import {value.__name__}")
        if source := _origin(value):
            return self._imported("from {} import {}".format(*source))
        if isinstance(value, FunctionType | partial) or type(value) is _CACHED:
            return self._callable(value, what)
        if text := self._simple(value, what) or self._collection(value, what):
            return text
        if isinstance(value, type):
            raise InputError(f"{what} is a class of your own: define it inside the function")
        raise InputError(
            f"{what} is a {type(value).__name__}, which could carry the graph along: a router may "
            "use only functions, installed modules, numbers, text and small collections of them"
        )

    def _imported(self, statement: str) -> str:
        if statement not in self._names:
            self._definitions.append(f"{statement} as {self._claim('_imported', statement)}")
        return self._names[statement]

    def _callable(self, value: Any, what: str) -> str:
        if (key := ("callable", id(value))) in self._names:
            return self._names[key]
        name, attributes = self._claim("_function", key), dict(vars(value))
        if isinstance(value, FunctionType):
            what = value.__code__.co_name
            self._define(value, name)
        elif isinstance(value, partial):
            # The declarations, such as `bound`, hold with or without the arguments.
            attributes = getattr(value.func, "__dict__", {}) | attributes
            self._count_loose([*value.args, *value.keywords.values()], "the arguments of partial")
            parts = [self._expression(each, what) for each in (value.func, *value.args)]
            parts += (
                f"{k}={self._expression(v, f'{k} of {what}')}" for k, v in value.keywords.items()
            )
            self._assignments.append(
                f"{name} = {self._expression(partial, what)}({', '.join(parts)})"
            )
        else:
            decorator = self._imported("from functools import lru_cache")
            settings, function = attributes.pop("cache_parameters")(), value.__wrapped__
            cached = f"{decorator}(**{settings})({self._expression(function, what)})"
            self._assignments.append(f"{name} = {cached}")
        for attribute, held in attributes.items():
            if not (attribute.startswith("__") and attribute.endswith("__")):
                self._count(1, holder := f"{what}.{attribute}")
                self._set(name, attribute, self._expression(held, holder))
        return name

    def _define(self, function: FunctionType, name: str) -> None:
        code, scope, title = function.__code__, function.__globals__, function.__code__.co_name
        if "__main__" in imported_names(code):  # A simulation would find it.
            raise InputError(f"{title} imports __main__, which could carry the graph along")
        variables: dict[str, tuple[Hashable, object]] = {
            each: ((id(scope), each), scope[each])
            if each in scope
            else ((None, each), getattr(builtins, each, _UNBOUND))
            for each in global_names(code)
        }
        for each, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            variables[each] = id(cell), _UNBOUND
            with suppress(ValueError):  # It has not been assigned yet.
                variables[each] = id(cell), cell.cell_contents
                if id(cell) not in self._names:
                    self._count_loose([cell.cell_contents], f"{each} (used by {title})")
        attributes = [each for part in all_code(code) for each in part.co_names]
        renamed = {}
        for each, (key, value) in variables.items():
            if (own := self.variable(each, key, value, f"{each} (used by {title})")) != each:
                renamed[each] = own
            if isinstance(value, ModuleType):
                self._import_submodules(value.__name__, attributes)
        self._definitions.append(definition(function, name, renamed))
        what = f"a default of {title}"
        defaults, keywords = function.__defaults__ or (), function.__kwdefaults__ or {}
        self._count_loose([*defaults, *keywords.values()], what)
        if defaults:
            self._set(name, "__defaults__", f"({self._listed(defaults, what)})")
        if keywords:
            self._set(name, "__kwdefaults__", self._mapping(keywords, what))

    def _import_submodules(self, package: str, attributes: list[str]) -> None:
        """`import scipy.spatial` binds only the name `scipy`."""
        for attribute in attributes:
            if (module := f"{package}.{attribute}") in sys.modules:
                self._imported(f"import {module}")
                self._import_submodules(module, attributes)

    def _set(self, name: str, attribute: str, expression: str) -> None:
        self._assignments.append(f"{name}.__setattr__({attribute!r}, {expression})")

    def _simple(self, value: Any, what: str) -> str | None:
        kind = type(value)
        if value is None or kind in (bool, int, str, bytes, complex, range, Fraction):
            size = value.bit_length() if kind is int else len(repr(value)) - len("''")
            self._count(size // _CHARACTERS_IN_A_VALUE if size > _LONGEST_WORD else 0, what)
            return (
                self._expression(kind, what) + repr(value.as_integer_ratio())
                if kind is Fraction
                else repr(value)
            )
        if kind is float:
            return (
                repr(value)
                if math.isfinite(value)
                else f"{self._expression(float, what)}('{value}')"
            )
        if isinstance(value, np.number | np.bool_ | np.str_):
            return self._simple(value.item(), what)
        if kind in (random.Random, np.random.RandomState):  # It is seeded before each decision.
            return f"{self._expression(kind, what)}(0)"
        if kind is np.random.Generator:
            return f"{self._imported('from numpy.random import default_rng')}(0)"
        return None

    def _collection(self, value: Any, what: str) -> str | None:
        kind = type(value)
        if kind is np.ndarray and value.dtype.kind in "biuf":
            self._count(value.size, what)
            array = self._imported("from numpy import array")
            items = self._listed(value.ravel().tolist(), what)
            return f"{array}([{items}], {value.dtype.name!r}).reshape({value.shape})"
        if kind is dict:
            self._count(len(value), what)
            return self._mapping(value, what)
        is_named_tuple = isinstance(value, tuple) and hasattr(kind, "_make")
        if kind in (tuple, list, set, frozenset) or is_named_tuple:
            self._count(len(value), what)
            # In one order, since a resumed sweep knows its routers by their text.
            ordered = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
            maker = self._expression(kind, f"the type of {what}") + (
                "._make" if is_named_tuple else ""
            )
            return f"{maker}([{self._listed(ordered, what)}])"
        return None

    def _listed(self, values: Iterable[object], what: str) -> str:
        return "".join(f"{self._expression(value, what)}, " for value in values)

    def _mapping(self, values: dict[Any, object], what: str) -> str:
        items = (
            ": ".join(self._expression(part, what) for part in item) for item in values.items()
        )
        return f"{{{', '.join(items)}}}"

    def _count_loose(self, values: Iterable[object], what: str) -> None:
        """Count the numbers and texts outside collections, since a loop can bind very many."""
        self._count(sum(map(np.isscalar, values)), what)

    def _count(self, values: int, what: str) -> None:
        if values:
            self.values += values
            self.holders[what] = None
        if self.values > _MOST_VALUES:
            raise InputError(
                f"{what} could carry the graph along: a router may take at most {_MOST_VALUES} "
                "values to the vertices; compute a larger constant inside the function"
            )


def _is_installed(module: ModuleType) -> bool:
    """Whether a vertex can import the module, which it cannot if the module is the user's own."""
    package = module.__name__.partition(".")[0]
    if package in (*_OURS, *sys.builtin_module_names):
        return True
    places = [getattr(module, "__file__", None) or "", *getattr(module, "__path__", ())]
    return package != "__main__" and any(
        path.is_relative_to(sysconfig.get_path("stdlib"))
        or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        for path in map(Path, places)
    )


def _origin(value: object) -> tuple[str, str] | None:
    """The installed module that offers this function or class, and its name there."""
    if not callable(value) or not isinstance(name := getattr(value, "__name__", None), str):
        return None
    # `random.random` is a method of a hidden object, and `numpy.hypot` an object of a class.
    for owner in (value, type(getattr(value, "__self__", value))):
        module = sys.modules.get(getattr(owner, "__module__", None) or "")
        if module and _is_installed(module) and getattr(module, name, None) is value:
            return module.__name__, name
    return None


def all_code(code: CodeType) -> Iterator[CodeType]:
    """Yield the code itself, and that of the functions and classes inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from all_code(constant)


def global_names(code: CodeType) -> list[str]:
    return _operands(code, "LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL", "LOAD_NAME")


def imported_names(code: CodeType) -> list[str]:
    return _operands(code, "IMPORT_NAME")


def _operands(code: CodeType, *operations: str) -> list[str]:
    instructions = (each for part in all_code(code) for each in dis.get_instructions(part))
    return list(dict.fromkeys(each.argval for each in instructions if each.opname in operations))


def definition(function: FunctionType, name: str, renamed: Mapping[str, str]) -> str:
    """The function's source, without decorators or defaults, and with its closure as globals."""
    code, node = function.__code__, _node(function)
    for part in all_code(code):
        for clash in renamed.keys() & {*part.co_varnames, *part.co_cellvars}:
            raise InputError(f"{code.co_name} uses the name {clash} for several things: rename one")
    node.args.defaults, node.args.kw_defaults = [], [None] * len(node.args.kwonlyargs)
    node = _ToGlobals(code.co_freevars, renamed).visit(node)
    if isinstance(node, ast.Lambda):
        return f"{name} = {ast.unparse(node)}"
    node.name, node.decorator_list = name, []
    return ast.unparse(node)


class _ToGlobals(ast.NodeTransformer):
    def __init__(self, enclosed: tuple[str, ...], renamed: Mapping[str, str]) -> None:
        self._enclosed, self._renamed = enclosed, renamed

    def visit_Name(self, node: ast.Name) -> ast.Name:
        return ast.Name(self._renamed.get(node.id, node.id), node.ctx)

    def visit_Global(self, node: ast.Global) -> ast.Global:
        return ast.Global([self._renamed.get(name, name) for name in node.names])

    def visit_Nonlocal(self, node: ast.Nonlocal) -> list[ast.stmt]:
        return [
            self.visit_Global(ast.Global([n])) if n in self._enclosed else ast.Nonlocal([n])
            for n in node.names
        ]


def _node(function: FunctionType) -> ast.FunctionDef | ast.Lambda:
    code = function.__code__
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    nodes: list[ast.AST] = []
    with suppress(SyntaxError):
        nodes = [] if _is_outdated(code, source) else list(ast.walk(ast.parse(source)))
    found = [n for n in nodes if isinstance(n, ast.FunctionDef | ast.Lambda) and _fits(n, code)]
    if not found:
        raise InputError(
            f"cannot find the source of {code.co_name}: define it with def or lambda in a file or "
            "a notebook's cell, and reload the file if it has changed"
        )
    return found[-1]  # Of lambdas inside one another, the innermost.


def _is_outdated(code: CodeType, source: str) -> bool:
    """Whether the file was edited after the function was made from it."""
    with suppress(OSError):
        if Path(code.co_filename).stat().st_mtime > psutil.Process().create_time() - 1:
            return code not in all_code(compile(source, "", "exec", dont_inherit=True))
    return False


def _fits(node: ast.FunctionDef | ast.Lambda, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    # A line may have several lambdas. The right one's body holds all of the code's instructions.
    body = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    return ("<lambda>", node.lineno) == (code.co_name, code.co_firstlineno) and all(
        start <= (line, column or 0) and (end_line, end_column) <= end
        for line, end_line, column, end_column in code.co_positions()
        if line and end_column
    )
