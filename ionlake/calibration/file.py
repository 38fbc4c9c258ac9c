"""`calibration.toml`: overrides of any constant, for the whole lake or for one flyby."""

import dataclasses
import hashlib
import json
import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from ionlake.errors import InputError
from ionlake.reference.flybys import canonical_flyby, flybys

_PER_FLYBY = {"inms"}
_OUTSIDE_CATALOG = re.compile(r"none|\w+_\d{7}")


@dataclasses.dataclass(frozen=True)
class Calibration:
    """The constants of one instrument, with the user's overrides applied."""

    constants: Any
    by_flyby: dict[str, Any]

    def for_flyby(self, flyby: str | None) -> Any:
        return self.by_flyby.get(flyby or "", self.constants)

    def values(self, flyby: str | None) -> dict[str, Any]:
        return dict(vars(self.for_flyby(flyby)))

    def overrides(self, flyby: str | None) -> dict[str, Any]:
        defaults = vars(type(self.constants)())
        return {key: value for key, value in self.values(flyby).items() if value != defaults[key]}

    def digest(self, flyby: str | None, revision: int) -> str:
        text = json.dumps([revision, self.values(flyby)], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]


def read_calibration(path: Path, classes: Mapping[str, Any]) -> dict[str, Calibration]:
    return parse_calibration(calibration_text(path), path, classes)


def calibration_text(path: Path) -> str:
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


def parse_calibration(text: str, path: Path, classes: Mapping[str, Any]) -> dict[str, Calibration]:
    try:
        document = tomllib.loads(text)
        for name, section in document.items():
            if name not in classes or not isinstance(section, dict):
                sections = ", ".join(f"[{known}]" for known in classes)
                raise ValueError(f"unknown key {name!r}; settings go under {sections}")
        return {
            name: _instrument(name, constants(), document.get(name, {}))
            for name, constants in classes.items()
        }
    except ValueError as error:
        raise InputError(path, str(error)) from None


def _instrument(name: str, defaults: Any, section: dict[str, Any]) -> Calibration:
    flyby_sections = section.pop("flyby", {}) if name in _PER_FLYBY else {}
    constants = _overridden(defaults, section, name)
    by_flyby = {}
    if not isinstance(flyby_sections, dict):
        raise ValueError(f"settings for one flyby go under [{name}.flyby.T5]")
    for typed, values in flyby_sections.items():
        flyby, heading = canonical_flyby(typed), f"{name}.flyby.{typed}"
        if flyby not in flybys() and not _OUTSIDE_CATALOG.fullmatch(flyby):
            raise ValueError(f"[{heading}]: unknown flyby {typed!r}")
        if flyby in by_flyby or not isinstance(values, dict):
            raise ValueError(f"[{heading}] must be the one section for flyby {flyby}")
        by_flyby[flyby] = _overridden(constants, values, heading)
    return Calibration(constants, by_flyby)


def _overridden(base: Any, values: dict[str, Any], heading: str) -> Any:
    if not values:
        return base
    fields = {field.name: field for field in dataclasses.fields(base)}
    kinds = get_type_hints(type(base))
    checked = {}
    try:
        for key, value in values.items():
            if key not in fields:
                raise ValueError(f"unknown key {key!r}{_suggestion(key, fields)}")
            if "." in heading and not fields[key].metadata["per_flyby"]:
                raise ValueError(f"{key} can only be set for all flybys")
            checked[key] = _checked(key, value, kinds[key], fields[key].metadata)
        return dataclasses.replace(base, **checked)
    except ValueError as error:
        raise ValueError(f"[{heading}]: {error}") from None


def _suggestion(key: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    if canonical_flyby(key) in flybys():
        return f"; settings for one flyby go under [inms.flyby.{key}]"
    close = get_close_matches(key, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else "; the `calibration` view lists them all"


def _checked(key: str, value: Any, kind: Any, rules: Mapping[str, Any]) -> Any:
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
    lines = text.splitlines()
    heading = re.compile(rf"\s*\[\s*{re.escape(table)}\s*\]")
    start = next((i + 1 for i, line in enumerate(lines) if heading.match(line)), None)
    if start is None:
        lines += [*([""] if lines else []), f"[{table}]"]
        start = len(lines)
    stop = next((i for i in range(start, len(lines)) if re.match(r"\s*\[", lines[i])), len(lines))
    kept = [line for line in lines[start:stop] if line.split("=")[0].strip(" \t\"'") not in values]
    fresh = [f"{key} = {float(value)!r}" for key, value in values.items()]
    return "\n".join([*lines[:start], *fresh, *kept, *lines[stop:]]) + "\n"
