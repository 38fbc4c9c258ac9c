"""`calibration.toml`: overrides of any constant, for the whole lake or for one scope value."""

import dataclasses
import math
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from ionlake.definitions.constant import Scope
from ionlake.definitions.values import Calibration
from ionlake.errors import InputError, UsageError


def calibration_text(path: Path) -> str:
    """The file as text, however it was saved; empty if there is none."""
    try:
        saved = path.read_bytes()
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise InputError(path, error.strerror or str(error)) from None
    # Only comments can hold other than ASCII, so a code page does no harm.
    wide = saved.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = saved.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return re.sub(r"\r\n?", "\n", text)


def parse_calibration(
    text: str, path: Path, defaults: Mapping[str, Calibration], ignored: Collection[str] = ()
) -> dict[str, Calibration]:
    """Each instrument's defaults with its section applied. Any other section is an error."""
    try:
        document = tomllib.loads(text)
        for name, section in document.items():
            if name not in (*defaults, *ignored) or not isinstance(section, dict):
                sections = ", ".join(f"[{known}]" for known in defaults)
                raise ValueError(f"unknown key {name!r}; settings go under {sections}")
        return {
            name: _applied(name, each, document.get(name, {})) for name, each in defaults.items()
        }
    except ValueError as error:
        raise InputError(path, str(error)) from None


def _applied(name: str, defaults: Calibration, section: dict[str, Any]) -> Calibration:
    """The calibration that one instrument's section gives."""
    scope = defaults.scope
    subsections = section.pop(scope.key, {}) if scope else {}
    constants = _overridden(defaults.constants, section, name, scope)
    by_scope = {}
    if scope and not isinstance(subsections, dict):
        raise ValueError(
            f"settings for one {scope.key} go under [{name}.{scope.key}.{scope.example}]"
        )
    for typed, values in subsections.items():
        assert scope
        value, heading = scope.known(typed), f"{name}.{scope.key}.{typed}"
        if value is None:
            raise ValueError(f"[{heading}]: unknown {scope.key} {typed!r}")
        if value in by_scope or not isinstance(values, dict):
            raise ValueError(f"[{heading}] must be the one section for {scope.key} {value}")
        by_scope[value] = _overridden(constants, values, heading, scope)
    return dataclasses.replace(defaults, constants=constants, by_scope=by_scope)


def _overridden(base: Any, values: dict[str, Any], heading: str, scope: Scope | None) -> Any:
    """The constants `base` with these values in their place, each checked."""
    if not values:
        return base
    fields = {field.name: field for field in dataclasses.fields(base)}
    kinds = get_type_hints(type(base))
    checked = {}
    try:
        for key, value in values.items():
            if key not in fields:
                raise ValueError(f"unknown key {key!r}; {_suggestion(key, fields, heading, scope)}")
            if scope and "." in heading and not fields[key].metadata["scoped"]:
                raise ValueError(f"{key} can only be set for all {scope.key}s")
            checked[key] = _checked(key, value, kinds[key], fields[key].metadata)
        return dataclasses.replace(base, **checked)
    except ValueError as error:
        raise ValueError(f"[{heading}]: {error}") from None


def _suggestion(key: str, known: Iterable[str], heading: str, scope: Scope | None) -> str:
    from difflib import get_close_matches

    if close := get_close_matches(key, list(known), n=1):
        return f"did you mean {close[0]!r}?"
    if scope and scope.known(key):
        return f"settings for one {scope.key} go under [{heading.split('.')[0]}.{scope.key}.{key}]"
    return "the `calibration` view lists them all"


def _checked(key: str, value: Any, kind: Any, rules: Mapping[str, Any]) -> Any:
    """The value in the type of its constant, if it keeps that constant's rules."""
    if get_origin(kind) is tuple:
        items = get_args(kind)
        if not isinstance(value, list) or (items[-1] is not ... and len(value) != len(items)):
            length = "" if items[-1] is ... else f" of {len(items)} values"
            raise ValueError(f"{key} must be a list{length}, not {value!r}")
        return tuple(_checked(key, item, items[0], rules) for item in value)
    kind = next(iter(get_args(kind)), kind)  # `float | None`: TOML has no None
    if kind is float and type(value) is int:
        value = float(value)
    if type(value) is not kind or (kind is float and not math.isfinite(value)):
        wanted = {float: "a finite number", int: "a whole number", bool: "true or false"}
        raise ValueError(f"{key} must be {wanted.get(kind, 'text')}, not {value!r}")
    if rules["choices"] and value not in rules["choices"]:
        raise ValueError(f"{key} must be one of {', '.join(rules['choices'])}, not {value!r}")
    for rule, holds in (("above", "__gt__"), ("at_least", "__ge__"), ("at_most", "__le__")):
        if rules[rule] is not None and not getattr(float(value), holds)(rules[rule]):
            raise ValueError(f"{key} must be {rule.replace('_', ' ')} {rules[rule]}, not {value}")
    return value


def with_settings(text: str, table: str, values: Mapping[str, float]) -> str:
    """`text` with `values` set under `[table]`; the user's other lines stay as they are."""
    import tomlkit

    document = tomlkit.parse(text)
    document.setdefault(table, tomlkit.table()).update(values)
    return tomlkit.dumps(document)


def with_assignments(text: str, assignments: Mapping[str, Any] | Iterable[str]) -> str:
    """The settings of `text` with these changes, each such as `instrument.key=1.5` or a pair."""
    import tomlkit

    document = tomllib.loads(text)
    pairs = assignments.items() if isinstance(assignments, Mapping) else map(_pair, assignments)
    seen = set()
    for name, value in pairs:
        *tables, key = (part.strip() for part in name.split("."))
        if not tables or (*tables, key) in seen:
            raise UsageError(f"give each setting once, as INSTRUMENT.KEY=VALUE; not so {name}")
        seen.add((*tables, key))
        section = document
        for table in tables:
            section = section.setdefault(table, {})
            if not isinstance(section, dict):
                raise UsageError(f"{name}: {table} is a setting, not a group of settings")
        section[key] = value.item() if hasattr(value, "item") else value  # a number of numpy's
    return tomlkit.dumps(document)


def _pair(assignment: str) -> tuple[str, Any]:
    """The name and value of NAME=VALUE. Text needs no quotes, which a shell would take away."""
    name, equals, value = assignment.partition("=")
    if not equals:
        raise UsageError(f"{assignment} has no value; write it as INSTRUMENT.KEY=VALUE")
    with suppress(tomllib.TOMLDecodeError):
        return name, tomllib.loads(f"value = {value}")["value"]
    with suppress(ValueError):  # such as -.5, which TOML does not take
        return name, float(value)
    return name, value.strip()
