"""Change some keys of a YAML text, and leave every other character as it was typed."""

import re
from collections.abc import Sequence

import yaml

from followspot_core.design.brief import child

KeyPath = Sequence[str | int]

# The site reader takes these for spaces, or for nothing, and so must the parser here.
_PLAIN = {0x09: " ", 0xA0: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None}
_ANCHOR = re.compile(r"&\S+\s+")
_COMMENT = re.compile(r"(?:^|(?<=\s))#.*")


class Splicer:
    """Each change parses `text` anew, so paths always mean what they say."""

    def __init__(self, text: str) -> None:
        self.text = text.translate(_PLAIN).rstrip("\n") + "\n"
        self._parsed: tuple[str, yaml.Node | None] = "", None

    def node(self, path: KeyPath) -> yaml.Node | None:
        if self._parsed[0] != self.text:
            self._parsed = self.text, yaml.compose(self.text, yaml.SafeLoader)
        node = self._parsed[1]
        for key in path:
            node = child(node, key)
        return node

    def replace(self, changes: Sequence[tuple[KeyPath, str]]) -> None:
        """Give scalars new values. One that aliases share is changed once, where it is anchored."""
        nodes = {node: value for path, value in changes if (node := self.node(path))}
        for node in sorted(nodes, key=lambda each: -each.start_mark.index):
            anchor = _ANCHOR.match(self.text, node.start_mark.index)
            self._put(anchor.end() if anchor else node.start_mark.index, _end(node), nodes[node])

    def add(self, path: KeyPath, key: str, value: str | Sequence[str]) -> None:
        """Append a key to the mapping at `path`. A list gets a line for each item."""
        mapping = self._collection(path)
        if mapping.flow_style:
            value = value if isinstance(value, str) else "[\n    " + ",\n    ".join(value) + "]"
            at = self._value_end(*mapping.value[-1])
            self._put(at, at, f", {key}: {value}")
            return
        indent = " " * mapping.value[0][0].start_mark.column
        items = [f" {value}"] if isinstance(value, str) else [f"\n{indent}  - {v}" for v in value]
        at = self.text.index("\n", self._value_end(*mapping.value[-1]))
        self._put(at, at, f"\n{indent}{key}:{''.join(items)}")

    def remove(self, path: KeyPath) -> None:
        """Take out a key, and keep its comments. One that is inherited is set to null."""
        mapping = self._collection(path[:-1])
        for name, value in mapping.value:
            if name.value.strip() == path[-1]:
                self._cut(name.start_mark.index, self._value_end(name, value), mapping)
                break
        if self.node(path):
            self.add(path[:-1], str(path[-1]), "null")

    def remove_item(self, path: KeyPath, index: int) -> None:
        items = self._collection(path)
        start, end = items.value[index].start_mark.index, _end(items.value[index])
        self._cut(start if items.flow_style else self.text.rindex("-", 0, start), end, items)

    def _collection(self, path: KeyPath) -> yaml.CollectionNode:
        node = self.node(path)
        if not isinstance(node, yaml.CollectionNode):
            raise yaml.YAMLError(f"there is no section {path}")
        return node

    def _value_end(self, name: yaml.Node, value: yaml.Node) -> int:
        """An alias's node is its anchor's, which stands earlier in the text."""
        if value.start_mark.index >= name.end_mark.index:
            return max(_end(value), self.text.index(":", name.end_mark.index) + 1)
        alias = re.compile(r"\*[^\s,\]}]+").search(self.text, name.end_mark.index)
        return alias.end() if alias else name.end_mark.index

    def _cut(self, start: int, end: int, parent: yaml.CollectionNode) -> None:
        text = self.text
        if parent.flow_style:
            if after := re.compile(r"\s*, *").match(text, end):
                end = after.end()
            elif (before := text[:start].rstrip(" ")).endswith(","):
                start = len(before) - 1
            self._put(start, end, "")
            return
        line, end = text.rfind("\n", 0, start) + 1, text.index("\n", end)
        indent = " " * (start - line)
        kept = "".join(f"{indent}{comment}\n" for comment in _COMMENT.findall(text[start:end]))
        if text[line:start].strip():  # the first key of a list's item, after its dash
            self._put(start, end + 1, kept.lstrip(" ") or "\n")
        else:
            self._put(line, end + 1, kept)

    def _put(self, start: int, end: int, new: str) -> None:
        self.text = self.text[:start] + new + self.text[end:]


def _end(node: yaml.Node) -> int:
    """Where a node's own text ends. A block's mark is later, after the comments that follow."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        parts = node.value if isinstance(node, yaml.SequenceNode) else sum(node.value, ())
        return max(map(_end, parts))
    end: int = node.end_mark.index
    return end
