"""A site file as a tree of YAML nodes, which keep their line numbers and their text as typed."""

import re
from pathlib import Path

import yaml

from followspot_core.errors import LimitError, SiteError
from followspot_core.files.text import read_text
from followspot_core.limits import MAX_SITE_BYTES

_MAX_DEPTH = 32
# Pasted from a web page or a word processor; YAML would take them for part of a key.
_INVISIBLE = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_TABBED_LINE = re.compile(r"^ *\t\s*[^\s#]", re.MULTILINE)
_LOOSE_TABS = re.compile(r"[ \t]+$|(?<=[:,\-])[ \t]*\t[ \t]*|[ \t]+(?=#)", re.MULTILINE)
# A comment in an Asian code page decodes to control characters, which YAML refuses even there.
_COMMENT = re.compile(r"(?<!\S)#.*")
_GARBLED = dict.fromkeys(range(0x80, 0xA0), "\N{REPLACEMENT CHARACTER}")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_document(
    path: Path, needs: str = "a site needs at least `radio` and `ceiling`"
) -> yaml.Node:
    """Parse one YAML document, refusing one that is too large once its aliases are expanded."""
    text = read_text(path, MAX_SITE_BYTES).translate(_INVISIBLE)
    text = _COMMENT.sub(lambda comment: comment[0].translate(_GARBLED), text)
    # PyYAML's pure parser rejects tabs even where the YAML standard allows them.
    text = "\n".join(map(_soften_tabs, text.split("\n")))
    try:
        _check_expansion(text, path)
        root: yaml.Node | None = yaml.compose(text, Loader=_Loader)
    except yaml.YAMLError as error:
        raise SiteError(_describe(error, text, path)) from error
    if root is None:
        raise SiteError(f"{path}: the file is empty; {needs}")
    return root


def _soften_tabs(line: str) -> str:
    return _LOOSE_TABS.sub(" ", line) if "\t" in line and len(line) < 1000 else line


def _check_expansion(text: str, path: Path) -> None:
    """Measure the document from its event stream, before any tree is built."""
    anchors: dict[str | None, int] = {}
    unclosed: list[tuple[str | None, int]] = []
    size = 0
    for event in yaml.parse(text, Loader=_Loader):
        where = f"{path}:{event.start_mark.line + 1}" if event.start_mark else path
        if isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = len(event.value) + 1
            size += anchors[event.anchor]
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise SiteError(f"{where}: *{event.anchor} has no complete anchor before it")
            size += anchors[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, size))
            size += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = unclosed.pop()
            anchors[anchor] = size - start
        if len(unclosed) > _MAX_DEPTH:
            raise LimitError(f"{where}: the nesting is past the limit of {_MAX_DEPTH} levels")
        if size > MAX_SITE_BYTES:
            raise LimitError(f"{where}: with aliases expanded the file is past the limit of 1 MiB")


def _describe(error: yaml.YAMLError, text: str, path: Path) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{path}: not valid YAML: {str(error).splitlines()[0]}"
    line = error.problem_mark.line + 1
    if _TABBED_LINE.match("".join(text.split("\n")[line - 1 : line])):
        return f"{path}:{line}: this line is indented with a tab; YAML needs spaces"
    context = ""
    if error.context and error.context_mark:
        context = f" ({error.context}, from line {error.context_mark.line + 1})"
    return f"{path}:{line}: not valid YAML: {error.problem}{context}"
