"""Text as LaTeX."""

import re
import unicodedata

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
# pdfLaTeX takes accented Latin letters as they are, but not these.
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
    tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"""
_ESCAPES |= {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('MB', 'M')}"
    ): f"$\\{name}$"
    for name in _GREEK.split()
}
_ESCAPES |= {"≤": r"$\leq$", "≥": r"$\geq$", "≈": r"$\approx$", "\N{MINUS SIGN}": "$-$"}
for _sign, _characters in (("^", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"), ("_", "₀₁₂₃₄₅₆₇₈₉₊₋")):
    _ESCAPES |= {c: f"${_sign}{v}$" for c, v in zip(_characters, "0123456789+-", strict=True)}


def escaped(text: str) -> str:
    """Any text as LaTeX that prints it."""
    plain = "".join(_ESCAPES.get(character, character) for character in printable(text))
    return re.sub(r"-(?=-)", "-{}", plain)  # two would make a dash


def printable(text: str) -> str:
    """The text on one line, with a space for each control character."""
    return "".join(character if character.isprintable() else " " for character in text)
