"""What an instrument's description says of its archive."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from ionlake.fetch.search import Search

# An archive's folders start with one of these names. A mirror stands in for all of them.
ROOTS = {
    "PPI": "https://pds-ppi.igpp.ucla.edu/data/",
    "ATM": "https://atmos.nmsu.edu/PDS/data/",
}

Finder = Callable[["Search"], None]


class Event(NamedTuple):
    """A moment that users ask for by name, such as a flyby's closest approach."""

    name: str
    time: datetime


@dataclass(frozen=True)
class Period:
    """The time from `start` to just before `stop`."""

    name: str  # for messages
    start: datetime
    stop: datetime
    event: Event | None = None


@dataclass(frozen=True)
class Archive:
    """Where an instrument's files are, and which of a user's words ask for them.

    Its name alone asks for an archive that is `whole`. For any other, the name says that the dates
    given beside it are meant for this archive.
    """

    name: str
    examples: str  # of how to ask for its files
    folders: Mapping[str, str]  # its rows of the address table: a name, and ROOT/path/
    finder: Callable[[], Finder]  # imports the function that finds its files
    whole: bool = False
    takes_bare_dates: bool = False  # dates beside no archive's name are meant for it
    events: Callable[[str], Sequence[Event]] | None = None  # those that a word names, if any
    # Whether its files come along with the events of another archive.
    accompanies: Literal["always", "on request"] | None = None
    summaries: Mapping[str, str] = field(default_factory=dict)  # by word: a view to show at the end
