"""Signatures as text, and whether one accepts every call that another did."""

import ast
import dataclasses
import inspect
from inspect import Parameter

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


class _Source(str):
    """A default, which prints as its source."""

    __repr__ = str.__str__


def _source(default):
    if default is Parameter.empty:
        return default
    if inspect.isroutine(default):
        return _Source("function")
    if dataclasses.is_dataclass(default) and default == type(default)():
        return _Source(f"{type(default).__name__}()")
    return _Source(ast.unparse(ast.parse(repr(default).replace("<factory>", "factory"), mode="eval")))


def written(function):
    """Return the parameters' names, kinds and defaults, in brackets as in a definition."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([Parameter(p.name, p.kind, default=_source(p.default)) for p in parameters]))


def _parameters(text):
    arguments = ast.parse(f"def f{text}: ...").body[0].args
    positional = [(name, Parameter.POSITIONAL_ONLY) for name in arguments.posonlyargs]
    positional += [(name, Parameter.POSITIONAL_OR_KEYWORD) for name in arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults + arguments.kw_defaults
    named = positional + [(name, Parameter.KEYWORD_ONLY) for name in arguments.kwonlyargs]
    parameters = [
        Parameter(name.arg, kind, default=ast.unparse(default) if default else Parameter.empty)
        for (name, kind), default in zip(named, defaults, strict=True)
    ]
    variadic = zip((arguments.vararg, arguments.kwarg), _VARIADIC, strict=True)
    return {p.name: p for p in [*parameters, *(Parameter(name.arg, kind) for name, kind in variadic if name)]}


def accepts(current, released):
    """Return whether every call that suited the `released` signature suits `current`, with the same defaults."""
    new, old = _parameters(current), _parameters(released)
    new_order, old_order = ([p.name for p in side.values() if p.kind in _POSITIONAL] for side in (new, old))
    are_kept = all(
        name in new
        and new[name].kind in (was.kind, Parameter.POSITIONAL_OR_KEYWORD)
        and was.default in (Parameter.empty, new[name].default)
        for name, was in old.items()
    )
    additions = [parameter for name, parameter in new.items() if name not in old]
    are_optional = all(p.default is not Parameter.empty or p.kind in _VARIADIC for p in additions)
    return are_kept and are_optional and new_order[: len(old_order)] == old_order
