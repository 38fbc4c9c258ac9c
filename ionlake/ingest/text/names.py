"""Column names that are unique and that polars takes literally."""

from collections.abc import Iterable


def unique_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A name that repeats or is `taken` gains _2, _3 and so on, never becoming another's name."""
    names, last_number = list(names), dict.fromkeys(taken, 1)
    used, result = {*names, *last_number}, []
    for name in names:
        unique = name
        while name in last_number and unique in used:
            last_number[name] += 1
            unique = f"{name}_{last_number[name]}"
        last_number.setdefault(name, 1)
        used.add(unique)
        result.append(unique)
    return result


def frame_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """`unique_names` without * and ^, which make patterns; an empty name gets its position."""
    plain = (name.replace("*", "_").lstrip("^") for name in names)
    return unique_names((name or f"column_{n}" for n, name in enumerate(plain, start=1)), taken)
