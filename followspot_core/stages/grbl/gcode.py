"""As much of GRBL's G-code parser as a stage meets, with its error numbers."""

import re

_WORD = re.compile(r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+))?|.", re.DOTALL)
_KNOWN_CODES = {0, 1, 4, 10, 20, 21, 53, 54, 90, 91}


class GcodeError(Exception):
    def __init__(self, number: int) -> None:
        super().__init__(f"error:{number}")


def parse(line: str, axes: str, unknown_word: int) -> tuple[set[float], dict[str, float]]:
    """The G codes and the other words of a line in capitals without spaces."""
    codes: set[float] = set()
    words: dict[str, float] = {}
    for letter, number in _WORD.findall(line):
        if not letter:
            raise GcodeError(1)
        if not number:
            raise GcodeError(2)
        value = float(number)
        if letter == "G" and value in _KNOWN_CODES:
            codes.add(value)
        elif letter not in axes + "FLP":
            raise GcodeError(20 if letter == "G" else unknown_word)
        elif letter in words:
            raise GcodeError(25)
        else:
            words[letter] = value
    return codes, words
