"""What an archive's finder works with, and what it has found."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ionlake.fetch.addresses import child
from ionlake.fetch.archive import Period
from ionlake.fetch.items import Item, labels_by_stem, stem_of
from ionlake.fetch.remote import Remote


@dataclass
class Found:
    """Items to download, and what the user should be told."""

    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    passed_over: int = 0

    def add(self, other: "Found") -> None:
        self.items += other.items
        self.notes += other.notes
        self.failures += other.failures
        self.passed_over += other.passed_over


@dataclass
class Search:
    """A search of one archive for one period."""

    remote: Remote
    folders: Mapping[str, str]  # the URL of each archive folder, by name
    period: Period
    optional: bool = False  # the files only accompany others, so their absence is a note
    also: Sequence[str] = ()  # the words given to --with
    found: Found = field(default_factory=Found)
    looked_in: list[str] = field(default_factory=list)

    def steps(self, length: timedelta) -> Iterator[datetime]:
        """The start of each day, or even part of a day, that the period touches."""
        midnight = self.period.start.replace(hour=0, minute=0, second=0, microsecond=0)
        time = midnight + (self.period.start - midnight) // length * length
        while time < self.period.stop:
            yield time
            time += length

    def newest(self, folder: str, pattern: str) -> dict[str, str]:
        """Names in the folder that match, by their group `key`, each in its highest `version`."""
        self.looked_in.append(folder)
        matches = (re.fullmatch(pattern, name, re.I) for name in self.remote.names(folder) or ())
        ranked = sorted(
            (match["key"].lower(), [*map(int, re.findall(r"\d+", match["version"]))], match[0])
            for match in matches
            if match
        )
        return {key: name for key, _, name in ranked}

    def take(self, folder: str, name: str) -> None:
        """Adds a file of a listed folder, with its label."""
        stem = stem_of(name)
        alike = (each for each in self.remote.names(folder) or () if each.lower().startswith(stem))
        labels = labels_by_stem(folder, alike).get(stem, ())
        if not labels:
            self.found.notes.append(f"{child(folder, name)} has no label beside it")
        self.found.items.append(Item((child(folder, name),), labels))

    def lacks(self, what: str, *, serious: bool = True) -> None:
        """Reports that the archive has no such thing, and where we looked."""
        places = [*dict.fromkeys(self.looked_in)]
        if len(places) > 6:
            places[3:-2] = [f"{len(places) - 5:,} more"]
        message = f"{self.period.name}: found no {what}; looked in {', '.join(places)}"
        if serious and not self.optional:
            advice = "If the archive has moved, give its new URL to `ionlake ingest`"
            self.found.failures.append(f"{message}. {advice}")
        else:
            self.found.notes.append(message)
