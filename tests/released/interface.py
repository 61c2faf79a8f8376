"""What a program can rely on, as plain values: names, arguments, flags and JSON keys."""

import dataclasses
import inspect
import typing

from typer.main import get_command

import iondrift
from iondrift.cli import app


def arguments(function):
    """Each argument's place, or "keyword", and whether it is required. A `**options` counts as its keys."""
    found = {}
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = typing.get_args(parameter.annotation)
            found |= {key: ["keyword", False] for key in options.__annotations__}
        else:
            where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
            found[name] = [where, parameter.default is parameter.empty]
    return found


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({name for name in (*fields, *dir(kind)) if not name.startswith("_")})


def calls():
    """The arguments of every public function, and of the public classes' own methods."""
    found = {}
    for name in iondrift.__all__:
        public = getattr(iondrift, name)
        if not isinstance(public, type) or dataclasses.is_dataclass(public):
            found[name] = arguments(public)
        if dataclasses.is_dataclass(public):
            for method, function in inspect.getmembers(public, inspect.isroutine):
                if not method.startswith("_"):
                    found[f"{name}.{method}"] = arguments(function)
    return found


def flags():
    commands = get_command(app).commands
    return {
        name: sorted(flag for one in command.params for flag in (*one.opts, *one.secondary_opts) if flag[0] == "-")
        for name, command in commands.items()
    }


def key_paths(value, at=""):
    """Like results.points.cv_V, for every key of a JSON value."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, at)}
    if not isinstance(value, dict):
        return set()
    inner = {path for key, item in value.items() for path in key_paths(item, f"{at}{key}.")}
    return inner | {at + key for key in value}
