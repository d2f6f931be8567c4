"""Finds a function's source, and rewrites it to stand alone at the top of a file."""

import ast
import dis
import linecache
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType

import psutil

from thetaroute._errors import InputError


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
