"""Single values of a site file, read by the type that their key expects.

YAML's own guesses would read `2.6e9` as text, `010` as eight and the name `no` as false.
"""

import difflib
import math
import re
from collections.abc import Iterable

from followspot_core.site.schema import Invalid

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LARGEST = 1e12
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_float(text: str) -> float:
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(plain) > 100 or not _NUMBER.fullmatch(plain):
        hint = "; write the decimal mark as a point" if re.fullmatch(r"-?\d+,\d+", plain) else ""
        raise Invalid(f"expected a finite number, not {quote(text)}{hint}")
    value = float(plain)
    if not math.isfinite(value) or abs(value) > _LARGEST:
        raise Invalid(f"{plain} is too large")
    return value


def read_int(text: str) -> int:
    value = read_float(text)
    if not value.is_integer():
        raise Invalid(f"expected a whole number, not {quote(text)}")
    return int(value)


def read_bool(text: str) -> bool:
    try:
        return _TRUTH[text.strip().lower()]
    except KeyError:
        raise Invalid(f"expected true or false, not {quote(text)}") from None


def read_str(text: str) -> str:
    if _CONTROL.search(text):
        raise Invalid(f"{quote(text)} holds a line break or a control character")
    return text.strip()


def read_choice(text: str, choices: Iterable[object]) -> object:
    by_name = {str(choice).lower(): choice for choice in choices}
    try:
        return by_name[text.strip().lower().removeprefix("+")]
    except KeyError:
        raise Invalid(f"unknown value {quote(text)}; {suggest(text, by_name)}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest known word if one is near, else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word[:100].lower(), choices, n=1)
    nearest = nearest or [choice for choice in choices if word and choice.startswith(word.lower())]
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"


def quote(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")
