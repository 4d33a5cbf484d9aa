"""Read the public interface from the imported `sensitivity_core`, as the lines that interface.txt explains."""

import dataclasses
import inspect
import re
from collections import defaultdict, deque
from functools import cached_property
from pathlib import Path

import pandas as pd

import sensitivity_core as sc
from released import signatures
from released.examples import Examples, NoExample

FILE = Path(__file__).with_name("interface.txt")
RESULT = re.compile(r"(\S+) (->|has columns) (.*)")
_PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
# These tables are the user's own, so their columns are no part of the interface.
_USERS_TABLES = re.compile(r"source|covariates|people")
# Only a call that is annotated to return a table or one of the package's classes is worth its time.
_HAS_MEMBERS = re.compile(r"sensitivity_core|DataFrame|Self|^(list\[)?[A-Z]")


def read(text):
    """Return each owner's set of lines."""
    interface, owner = defaultdict(set), None
    for line in text.splitlines():
        if line.startswith("["):
            owner = line.strip("[]")
        elif line and not line.startswith("#"):
            interface[owner].update(line.split("; "))
    return interface


def public_names(module=sc, prefix="sc."):
    """Return everything in `__all__`, and in that of any module there, by its dotted name."""
    names = {prefix + name: getattr(module, name) for name in module.__all__}
    for name, value in list(names.items()):
        if inspect.ismodule(value):
            names |= public_names(value, f"{name}.")
    return names


def _is_ours(kind):
    return kind.__module__.startswith("sensitivity_core")


def _members(value):
    """The public names of a class or an instance, less those inherited from tuples and exceptions."""
    kind = value if inspect.isclass(value) else type(value)
    inherited = {name for base in kind.__mro__ if not _is_ours(base) for name in vars(base)}
    own = {name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}
    names = [name for name in dir(value) if name in own or name not in inherited]
    return [name for name in names if not name.startswith("_") or name in _PROTOCOLS]


def _of_class(kind):
    for base in kind.__mro__[1:]:
        if issubclass(base, Exception) and (not _is_ours(base) or base is sc.InputError):
            yield f"is {base.__name__}"
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"field.{name}" for name in fields if not name.startswith("_"))
    if issubclass(kind, tuple):
        yield f"is a tuple of {', '.join(kind._fields)}"
    for name in _members(kind):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, classmethod | staticmethod):
            yield f"class.{name}{signatures.written(getattr(kind, name))}"
        elif isinstance(member, property | cached_property) or inspect.isdatadescriptor(member):
            yield name
        elif inspect.isroutine(member):
            yield f"{name}{signatures.written(member.__get__(object()))}"
        elif name not in fields:
            yield f"class.{name}={member}" if isinstance(member, bool | int | float) else f"class.{name}"


def lines_of(value):
    """Return the lines that a public name or a result shows without any call being made."""
    if inspect.isclass(value):
        is_built_in = not inspect.isfunction(value.__init__) and issubclass(value, Exception)
        return {*_of_class(value), *([] if is_built_in else [signatures.written(value)])}
    if inspect.isfunction(value):
        return {signatures.written(value)}
    if not _is_ours(type(value)):
        return set()
    lines = set(_of_class(type(value)))
    own = [name for name in getattr(value, "__dict__", ()) if not name.startswith("_")]
    return lines | {name for name in own if f"field.{name}" not in lines}


def holds(released, current):
    """Return whether a program that relies on the `released` line works with the `current` lines."""
    name, bracket, _ = released.partition("(")
    if bracket:
        forms = [line.removeprefix(name) for line in current if line.startswith(f"{name}(")]
        forms += [line.removeprefix(f"class.{name}") for line in current if line.startswith(f"class.{name}(")]
        return any(signatures.accepts(form, released.removeprefix(name)) for form in forms)
    # An attribute may be kept in any way, so long as an instance has it.
    ways = {released, f"field.{released}", f"class.{released}"}
    return released in current or any(line.partition("=")[0] in ways for line in current)


def result_of(value, step, examples):
    """Return what a step such as "()", "at()" or "root" gives; of a collection, its first item. None if it refuses."""
    name = step.removesuffix("()")
    try:
        result = getattr(value, name) if name else value
        result = examples.call(result) if step.endswith("()") else result
    except (sc.InputError, NotImplementedError, NoExample):
        return None
    while type(result) in (list, tuple, dict):
        result = next(iter(result.values() if isinstance(result, dict) else result), None)
    return result


def _steps(value):
    """The attributes to read, and the calls to make, in search of further results."""

    def has_members(function):
        return _HAS_MEMBERS.search(str(inspect.signature(function).return_annotation))

    if inspect.isfunction(value):
        return ["()"] if has_members(value) else []
    if inspect.isclass(value):
        builders = [name for name in _members(value) if inspect.ismethod(getattr(value, name))]
        is_buildable = not issubclass(value, Exception) and not inspect.isabstract(value)
        return ["()"] * is_buildable + [f"{name}()" for name in builders if has_members(getattr(value, name))]
    if not _is_ours(type(value)):
        return []
    methods = {name for name in _members(value) if inspect.isfunction(getattr(type(value), name, None))}
    attributes = [name for name in _members(value) if not inspect.isroutine(getattr(type(value), name, None))]
    attributes += [name for name in _members(value) if isinstance(getattr(type(value), name, None), cached_property)]
    return attributes + [f"{name}()" for name in sorted(methods) if has_members(getattr(value, name))]


def _starts(examples):
    further = [(name, value) for name, values in examples.further.items() for value in values]
    return deque([*public_names().items(), *further])


def describe():
    """Return each owner's set of lines, for the public names and for every result that the examples lead to."""
    examples, interface, followed = Examples(), defaultdict(set), set()
    waiting = _starts(examples)
    while waiting:
        owner, value = waiting.popleft()
        interface[owner] |= lines_of(value) or {"exists"}
        for step in _steps(value):
            if (owner, step) in followed:
                continue
            result = result_of(value, step, examples)
            if isinstance(result, pd.DataFrame) and not _USERS_TABLES.fullmatch(step):
                interface[owner].add(f"{step} has columns {', '.join(map(str, result.columns))}")
            elif _is_ours(type(result)):
                interface[owner].add(f"{step} -> {type(result).__name__}")
                waiting.append((type(result).__name__, result))
            else:
                continue
            followed.add((owner, step))
    return interface


def broken(released):
    """Return the released lines that no longer hold, each after its owner's name.

    A result is found by the step that gave it, so its class may be renamed, moved or split.
    """
    examples, unmet = Examples(), {}
    waiting = _starts(examples)
    faults = [f"{owner}: is gone" for owner in released if owner.startswith("sc.") and owner not in dict(waiting)]
    while waiting:
        owner, value = waiting.popleft()
        # An instance can lack a result that another has, such as a caution.
        lines = unmet.setdefault((owner, type(value)), set(released.get(owner, ())) - {"exists"})
        current = lines_of(value) if lines else set()
        for line in sorted(lines):
            if leads := RESULT.fullmatch(line):
                step, relation, target = leads.groups()
                name = step.removesuffix("()")
                result = result_of(value, step, examples) if not name or hasattr(value, name) else None
                if relation == "->" and result is not None:
                    waiting.append((target, result))
                    lines.remove(line)
                elif isinstance(result, pd.DataFrame) and set(target.split(", ")) <= set(map(str, result.columns)):
                    lines.remove(line)
            elif holds(line, current):
                lines.remove(line)
    return faults + sorted({f"{owner}: {line}" for (owner, _), lines in unmet.items() for line in lines})
