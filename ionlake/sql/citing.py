"""A data-availability paragraph and BibTeX entries for the products behind a result."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import starmap

from ionlake._version import __version__
from ionlake.definitions.citations import Citation, DataSet
from ionlake.definitions.references import Reference
from ionlake.instruments import INSTRUMENTS
from ionlake.sql.exports.latex_text import escaped
from ionlake.sql.origin import SOFTWARE, Origin, ProductRead
from ionlake.terminal import inert

_MOST_NAMES = 3
_SOFTWARE_FIELDS = {
    "author": "{The ionlake authors}",
    "title": "{ionlake: planetary mass-spectrometer archives as calibrated Parquet}",
    "note": f"Software, version {__version__}",
}


def citation_text(origin: Origin) -> str:
    """The paragraph, and then the entries. The same origin always gives the same text."""
    real = _by_data_set(each for each in origin.products if not each.simulated)
    simulated = _by_data_set(each for each in origin.products if each.simulated)
    used = [
        *starmap(_real_products, real.items()),
        *starmap(_simulated_products, simulated.items()),
    ]
    settings = f"these changes to its default settings: {'; '.join(origin.settings)}"
    settings = settings if origin.settings else "its default settings"
    papers = _papers(origin.products)
    sentences = [
        origin.warning.replace("`", ""),
        f"This work used {_listed(used) or 'no archive data'}.",
        f"The results were computed by {SOFTWARE} with {settings}.",
        *(sentence.format(paper.in_text) for sentence, paper in papers.items()),
        *_to_check(real),
    ]
    paragraph = inert(" ".join(filter(None, sentences)))
    lines = textwrap.wrap(paragraph, 100, break_long_words=False, break_on_hyphens=False)
    entries = [
        *(_data_set_entry(id, _known(id)) for id in real if id),
        *map(_paper_entry, dict.fromkeys(papers.values())),
        _entry("misc", "ionlake", _SOFTWARE_FIELDS),
    ]
    return "\n\n".join(["\n".join(lines), *entries]) + "\n"


def _by_data_set(products: Iterable[ProductRead]) -> dict[str, list[ProductRead]]:
    """The products by the ID of their data set. Those that have none come last, under ''."""
    groups: dict[str, list[ProductRead]] = {}
    for product in sorted(products, key=lambda each: (not each.data_set_id, each.data_set_id)):
        groups.setdefault(product.data_set_id or "", []).append(product)
    return groups


def _citation(product: ProductRead) -> Citation:
    instrument = INSTRUMENTS.get(product.instrument)
    return (instrument.citation if instrument else None) or Citation()


def _known(id: str) -> DataSet | None:
    """The data set of some instrument that has this ID, or whose version or collection has."""
    citations = (each.citation for each in INSTRUMENTS.values() if each.citation)
    for data_set in (each for citation in citations for each in citation.data_sets):
        if re.fullmatch(rf"{re.escape(data_set.id)}(-V[\d.]+|:.*)?", id, re.IGNORECASE):
            return data_set
    return None


def _papers(products: Iterable[ProductRead]) -> dict[str, Reference]:
    """The papers of the products' instruments, by the sentence that cites each."""
    papers: dict[str, Reference] = {}
    for product in {(each.instrument, each.data_set_id): each for each in products}.values():
        instrument = INSTRUMENTS.get(product.instrument)
        # An instrument without views computes nothing, so its papers are only about its archive.
        if instrument and (instrument.sql_folder or _known(product.data_set_id or "")):
            papers |= _citation(product).papers
    return papers


def _listed(items: Sequence[str]) -> str:
    return "; ".join([*items[:-1], f"and {items[-1]}"] if len(items) > 1 else items)


def _counted(products: Sequence[ProductRead], adjective: str = "") -> str:
    return f"{len(products):,} {adjective}product{'s' * (len(products) > 1)}"


def _file_names(products: Sequence[ProductRead]) -> str:
    names = sorted({product.source for product in products})
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _real_products(id: str, products: Sequence[ProductRead]) -> str:
    """The words for the products of one data set."""
    if not id:
        return f"{_counted(products, 'other ')} ({_file_names(products)})"
    known = _known(id)
    found = (re.search(_citation(p).file_version, p.source, re.IGNORECASE) for p in products)
    versions = sorted({version[1] for version in found if version})
    notes = [f"file version{'s' * (len(versions) > 1)} {', '.join(versions)}"] if versions else []
    notes += [f"doi:{known.doi}"] if known and known.doi else []
    where = f"{known.title}, available from NASA's Planetary Data System as " if known else ""
    return f"{_counted(products)} of {where}data set {id}" + f" ({', '.join(notes)})" * bool(notes)


def _simulated_products(id: str, products: Sequence[ProductRead]) -> str:
    which = f"in the layout of {id}" if id else f"({_file_names(products)})"
    return f"{_counted(products, 'simulated ')} {which}"


def _to_check(real: Mapping[str, Sequence[ProductRead]]) -> Iterator[str]:
    """Notes to the author about what ionlake does not know."""
    for id, products in real.items():
        if not id:
            yield f"[Say where {_file_names(products)} came from.]"
        elif inferred := [product for product in products if product.data_set_inferred]:
            yield f"[Check {id}: it is inferred, not from a label, for {_counted(inferred)}.]"


def _data_set_entry(id: str, known: DataSet | None) -> str:
    plain = escaped(re.sub(r"[{}]", "", id))  # BibTeX counts even escaped braces
    fields = {"key": plain, "title": f"{{{escaped(known.title) if known else plain}}}"}
    if known:
        fields |= {"howpublished": "NASA Planetary Data System", "doi": known.doi}
    return _entry("misc", "_".join(_words(id)), fields | {"note": f"Data set {plain}"})


def _paper_entry(paper: Reference) -> str:
    fields = {
        "author": paper.authors,
        "title": f"{{{escaped(paper.title)}}}",  # the braces keep its capitals
        "journal" if paper.volume else "howpublished": escaped(paper.venue),
        "year": str(paper.year or ""),
        "volume": paper.volume,
        "pages": paper.pages,
        "doi": paper.doi,
    }
    key = "".join(_words(f"{paper.surname}{paper.year or ''}"))
    return _entry("article" if paper.volume else "misc", key, fields)


def _words(text: str) -> Iterator[str]:
    return (word[0] for word in re.finditer(r"[a-z0-9]+", text.lower()))


def _entry(kind: str, key: str, fields: Mapping[str, str]) -> str:
    lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
    return "\n".join([f"@{kind}{{{key},", *lines, "}"])
