"""The public interface as plain data. `python -m support.interface` prints it for a new release."""

import dataclasses
import inspect
import json

import yaml
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.cli._parser import flags_of_command

from support import ROOT


def _parameters(function):
    """Name, kind and default of each. A default that is no plain value is only noted as present."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is parameter.empty:
            default = "required"
        elif isinstance(default, int | float) and not isinstance(default, bool):
            default = repr(float(default))
        else:
            default = repr(default) if isinstance(default, str | bool | None) else "object"
        if parameter.name != "self":
            described.append(f"{parameter.name} {parameter.kind.name} {default}")
    return described


def _callables(name, value):
    if not inspect.isclass(value):
        yield name, _parameters(value)
        return
    yield name, _parameters(value.__init__)
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    yield from ((f"{name}.{field.name}", []) for field in fields)
    ours = [kind for kind in value.__mro__ if kind.__module__.startswith("gnuradio.oac")]
    for member in sorted({key for kind in ours for key in vars(kind) if key[0] != "_"}):
        found = inspect.getattr_static(value, member)
        is_python = inspect.isfunction(found) or isinstance(found, classmethod)
        yield f"{name}.{member}", _parameters(getattr(value, member)) if is_python else []


def python_names():
    exported = {name: getattr(oac, name) for name in oac.__all__ if name != "theory"}
    exported |= {f"theory.{name}": getattr(oac.theory, name) for name in oac.theory.__all__}
    return dict(pair for name, value in exported.items() for pair in _callables(name, value))


def flags():
    """For each command and flag, its choices, or else whether it takes a value."""
    found = {}
    for command in cli.COMMANDS:
        for flag in flags_of_command(command).values():
            for spelling in flag.spellings or ["(positional)"]:
                found[f"{command} {spelling}"] = list(flag.choices) or bool(flag.form)
    return found


def companion_blocks():
    found = {}
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            found[f"{block['id']} {parameter['id']}"] = parameter.get("options", [])
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            streams = [port["label"] for port in ports if port["domain"] == "stream"]
            found[f"{block['id']} stream {side}"] = streams
            found[f"{block['id']} message {side}"] = [p["id"] for p in ports if "id" in p]
    return found


if __name__ == "__main__":
    parts = {"python": python_names(), "flags": flags(), "companion": companion_blocks()}
    sections = (
        f'"{name}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for name, part in parts.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
