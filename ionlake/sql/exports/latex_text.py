"""Text as LaTeX."""

import re

_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row, the line break before it would take these as its own.
    "[": "{[}",
    "*": "{*}",
}


def escaped(text: str) -> str:
    """Any text as LaTeX that prints it."""
    plain = "".join(_ESCAPES.get(character, character) for character in printable(text))
    return re.sub(r"-(?=-)", "-{}", plain)  # two would make a dash


def printable(text: str) -> str:
    """The text on one line, with a space for each control character."""
    return "".join(character if character.isprintable() else " " for character in text)
