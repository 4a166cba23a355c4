"""Users' names as text that TeX prints."""

from __future__ import annotations

import re
import unicodedata

_MATH = {
    "⊤": r"\top",
    "⊥": r"\bot",
    "ε": r"\varepsilon",
    "→": r"\rightarrow",
    "×": r"\times",
    "◇": r"\diamond",
    "▷": r"\triangleright",
    "↻": r"\hookleftarrow",
    "′": "'",
    "\\": r"\backslash",
    "<": "<",
    ">": ">",
    "|": "|",
    "{": r"\{",
    "}": r"\}",
}
_TEXT = {char: f"${command}$" for char, command in _MATH.items()} | {char: f"\\{char}" for char in "#$%&_"}
_TEXT |= {"…": r"\dots{}", "—": r"\textemdash{}", "`": r"\`{}", "^": r"\^{}", "~": r"\~{}"}
_TEXT |= {'"': r"\texttt{\char34}", "◆": r"\rotatebox{45}{\rule{.9ex}{.9ex}}", "ß": r"\ss{}", "ø": r"\o{}"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = "αβγδζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def escape(text: str) -> str:
    """Text as TeX prints it with its default fonts. A letter that they lack is given by its code."""
    return re.sub(r"([-'])(?=\1)", r"\1{}", "".join(map(_letter, text)))  # No ligatures.


def _letter(char: str) -> str:
    if char in _TEXT or char.isascii():
        return _TEXT.get(char, char)
    base, *accents = list(unicodedata.normalize("NFD", char))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    if char in _GREEK:
        name = unicodedata.name(char).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.capitalize() if char.isupper() else name.lower()}$"
    return f"[U+{ord(char):04X}]"
