"""The words that name Cassini's flybys, for `fetch`."""

import re

from ionlake.definitions.cassini_flybys import canonical_flyby, flybys
from ionlake.definitions.inms.mandt2012 import published_flybys
from ionlake.fetch.archive import Event

PAPER = "mandt2012"


def flybys_named(word: str) -> list[Event]:
    """The flybys of a name (`T5`, `t-05`, `Titan 5`), of a target, or of the paper."""
    catalog, upper = flybys(), word.upper()
    targets = "|".join({flyby.target for flyby in catalog.values()})
    name = canonical_flyby(re.sub(rf"^(?=(\w))(?:{targets})[-_ ]?(?=\w)", r"\1", upper))
    names = published_flybys() if word.lower() == PAPER else [name]
    return [
        Event(flyby.name, flyby.closest_approach)
        for flyby in catalog.values()
        if flyby.name in names or flyby.target == upper
    ]
