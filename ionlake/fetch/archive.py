"""What an instrument's description says of its archive."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

# An archive's folders start with one of these names. A mirror stands in for all of them.
ROOTS = {
    "PPI": "https://pds-ppi.igpp.ucla.edu/data/",
    "ATM": "https://atmos.nmsu.edu/PDS/data/",
}

Finder = Callable[[Any], None]  # takes a `Search`, whose module is too slow to import here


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


_ALL_TIME = Period("all", datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC))


@dataclass
class Request:
    """What a user asked `fetch` for."""

    named: Sequence["Archive"]
    also: Sequence[str]  # the words given to --with
    events: list[tuple["Archive", Period]] = field(default_factory=list)  # with who knows each
    dates: list[Period] = field(default_factory=list)


@dataclass(frozen=True)
class Archive:
    """Where an instrument's files are, and which of a user's words ask for them.

    Its name alone asks for an archive that is `whole`. For any other, the name says that the dates
    given beside it are meant for this archive.
    """

    name: str
    examples: str  # of how to ask for its files
    folders: Mapping[str, str]  # by a name that users can override: ROOT/path/
    finder: Callable[[], Finder]  # imports the function that finds its files
    whole: bool = False
    takes_bare_dates: bool = False  # dates beside no archive's name are meant for it
    events: Callable[[str], Sequence[Event]] | None = None  # those that a word names, if any
    # Whether its files come along with the events of another archive.
    accompanies: Literal["always", "on request"] | None = None
    # By word, the views to show at the end, with spaces between them.
    summaries: Mapping[str, str] = field(default_factory=dict)
    extras: Sequence[str] = ()  # words for --with, which its finder sees in `Search.also`

    def periods(self, request: Request) -> list[Period]:
        """The periods that the request asks of this archive, in order of time."""
        named, added = self in request.named, self.name in request.also
        follows = self.accompanies == "always" or (self.accompanies and (named or added))
        found = [period for owner, period in request.events if follows or owner is self]
        dates_are_bare = all(archive.whole for archive in request.named)
        if added or (named and not self.whole) or (self.takes_bare_dates and dates_are_bare):
            found += request.dates
        if named and self.whole:
            found.append(_ALL_TIME)
        return sorted(dict.fromkeys(found), key=lambda period: period.start)
