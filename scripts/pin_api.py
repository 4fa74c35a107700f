"""Write the list of public names, parameters and flags that later releases must keep."""

from __future__ import annotations

import dataclasses
import importlib
import inspect
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import napari_nlfilters as nl
from napari_nlfilters import analysis, operations
from napari_nlfilters._cli.app import app

PINNED = Path(__file__).parents[1] / "tests" / "compatibility" / "api.txt"


def _signature(function: Any) -> str:
    signature, empty = inspect.signature(function), inspect.Parameter.empty
    plain = [p.replace(annotation=empty) for p in signature.parameters.values()]
    return str(signature.replace(parameters=plain, return_annotation=empty))


def _members(prefix: str, owner: Any, names: Any) -> Iterator[str]:
    for name in sorted(names):
        member, path = getattr(owner, name), f"{prefix}.{name}"
        if inspect.ismodule(member):
            yield from _members(path, member, member.__all__)
        elif hasattr(member, "_fields"):
            yield f"{path}: {', '.join(member._fields)}"
        elif inspect.isclass(member):
            yield f"{path}{_signature(member)}" if not dataclasses.is_dataclass(member) else path
            fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
            yield from (f"{path}.{field.name}" for field in fields)
            yield from _members(
                path, member, [n for n in vars(member) if n == "__call__" or n[0] != "_"]
            )
        else:
            yield path + (_signature(member) if callable(member) else "")


def _names_in_modules() -> Iterator[str]:
    """What the modules with no underscore in their paths define or offer."""
    for package in (nl, analysis, operations):
        for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            if "._" in found.name or found.ispkg:
                continue
            module = importlib.import_module(found.name)
            own = {n for n, x in vars(module).items() if getattr(x, "__module__", "") == found.name}
            names = own | {*getattr(module, "__all__", ()), *{"FAMILY"} & vars(module).keys()}
            yield from (f"{found.name}.{name}" for name in sorted(names) if name[0] != "_")


def api() -> str:
    lines = [*_members("nl", nl, nl.__all__), *_names_in_modules()]
    commands: Any = typer.main.get_command(app)
    for name, command in commands.commands.items():
        lines += [
            f"nlfilters {name}",
            *(f"nlfilters {name} {flag}" for p in command.params for flag in p.opts),
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PINNED.write_text(api(), encoding="utf-8")
