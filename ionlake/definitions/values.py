"""The constants in force for one instrument, and whether stored results were made with them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from hashlib import sha256
from typing import Any

from ionlake.definitions.constant import Scope


@dataclass(frozen=True)
class Calibration:
    """One instrument's constants, with the user's overrides applied."""

    constants: Any
    revision: int = 0  # of the transform
    scope: Scope | None = None
    by_scope: dict[str, Any] = field(default_factory=dict)

    def constants_for(self, scope_value: str | None) -> Any:
        """The constants of one flyby or orbit; for None, those of the whole lake."""
        return self.by_scope.get(scope_value or "", self.constants)

    def used(self, scope_value: str | None) -> dict[str, Any]:
        """The revision and every constant that derived columns depend on."""
        constants = self.constants_for(scope_value)
        names = (each.name for each in fields(constants) if not each.metadata["views_only"])
        return {"revision": self.revision} | {name: getattr(constants, name) for name in names}

    def overrides(self, scope_value: str | None) -> dict[str, Any]:
        """Those of `used` that differ from their defaults."""
        defaults = {each.name: each.default for each in fields(self.constants)}
        used = self.used(scope_value).items()
        return {key: value for key, value in used if value != defaults.get(key, value)}

    def gives_same_as(self, earlier: Mapping[str, Any], scope_value: str | None) -> bool:
        """Whether results made with `earlier` still hold.

        A constant that did not exist then counts as having had its default.
        """
        overrides = self.overrides(scope_value)
        return all(
            json.dumps(value) == json.dumps(earlier[key])
            if key in earlier
            else key not in overrides
            for key, value in self.used(scope_value).items()
        )


def digest_of(used: Mapping[str, Any]) -> str:
    """A short name for a revision with its constants."""
    constants = {key: value for key, value in used.items() if key != "revision"}
    text = json.dumps([used["revision"], constants], sort_keys=True)
    return sha256(text.encode()).hexdigest()[:16]
