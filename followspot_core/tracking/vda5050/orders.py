"""A vehicle's way to its next stop, from its orders and its state.

The state says which nodes remain and which are released; only an order says which actions block.
"""

from collections import deque
from dataclasses import dataclass, field

from followspot_core.tracking.vda5050.payload import Fields

_BLOCKING = ("SOFT", "HARD")  # 3.0's SINGLE allows driving
_UNDER_WAY = ("INITIALIZING", "RUNNING", "PAUSED")
_MOST_NODES = 2000


@dataclass(frozen=True)
class Node:
    """In the fleet's own coordinates. `blocking` has the actions that the vehicle stops for."""

    id: str
    sequence: float | None
    released: bool
    x: float | None
    y: float | None
    theta: float | None
    map_id: str
    blocking: frozenset[str] = field(default_factory=frozenset)


@dataclass(frozen=True)
class _Update:
    order_id: str
    number: float
    nodes: tuple[Node, ...]


class Orders:
    def __init__(self) -> None:
        self._unconfirmed: deque[_Update] = deque(maxlen=8)
        self._order_id = ""
        self._applied = -1.0
        self._nodes: dict[float | None, Node] = {}

    def add(self, order: Fields) -> None:
        """It counts only once a state echoes it: the vehicle may yet reject it."""
        leaving = {e.number("sequenceId"): _blocking(e) for e in order.children("edges")}
        nodes = []
        for fields in order.children("nodes")[:_MOST_NODES]:
            sequence = fields.number("sequenceId")
            if sequence is not None:
                nodes.append(_node(fields, _blocking(fields) | leaving.get(sequence + 1, set())))
        number = order.number("orderUpdateId") or 0.0
        self._unconfirmed.append(_Update(order.text("orderId"), number, tuple(nodes)))

    def way_ahead(self, state: Fields) -> list[Node]:
        """The nodes up to and including the next stop. Empty while the vehicle has to stand."""
        self._confirm(state)
        last = self._nodes.get(state.number("lastNodeSequenceId"))
        if last is not None and state.text("lastNodeId") not in ("", last.id):
            last = None  # a new order's first state may still count in the old one
        if self._held(state, last):
            return []
        if "nodeStates" in state:
            remaining = [self._known(_node(fields)) for fields in state.children("nodeStates")]
        else:
            passed = last.sequence or 0 if last else -1
            remaining = [node for node in self._nodes.values() if (node.sequence or 0) > passed]
        way = []
        for node in sorted(remaining[:_MOST_NODES], key=lambda node: node.sequence or 0):
            if not node.released:
                break
            way.append(node)
            if node.blocking:
                break
        return way

    def _confirm(self, state: Fields) -> None:
        order_id, echoed = state.text("orderId"), state.number("orderUpdateId")
        if order_id != self._order_id:
            self._order_id, self._applied, self._nodes = order_id, -1.0, {}
        for update in sorted(self._unconfirmed, key=lambda update: update.number):
            if update.order_id == order_id and (echoed is None or update.number <= echoed):
                self._unconfirmed.remove(update)
                if update.number > self._applied and update.nodes:
                    self._merge(update)

    def _merge(self, update: _Update) -> None:
        """An update resends the route from the last released node, and replaces all after it."""
        first = min(node.sequence or 0 for node in update.nodes)
        kept = [node for node in self._nodes.values() if (node.sequence or 0) <= first]
        self._nodes = {node.sequence: node for node in kept[-_MOST_NODES:]}
        for node in update.nodes:
            self._nodes[node.sequence] = self._known(node)
        self._applied = update.number

    def _known(self, node: Node) -> Node:
        """`node`, with what earlier messages said of it filled in."""
        earlier = self._nodes.get(node.sequence)
        if earlier is None or node.id not in ("", earlier.id):
            return node
        place = earlier if node.x is None or node.y is None else node
        theta = earlier.theta if node.theta is None else node.theta
        blocking = node.blocking | earlier.blocking
        return Node(
            earlier.id,
            node.sequence,
            node.released,
            place.x,
            place.y,
            theta,
            place.map_id,
            blocking,
        )

    def _held(self, state: Fields, last: Node | None) -> bool:
        """A node leaves the state before its actions run, so those are looked up separately."""
        if state.flag("paused"):
            return True
        standing = not state.flag("driving")
        for action in state.children("actionStates", "instantActionStates"):
            status = action.word("actionStatus")
            if status in _UNDER_WAY and action.word("actionType") == "CANCELORDER":
                return True
            blocks = last is not None and action.text("actionId") in last.blocking
            if standing and blocks and status in ("WAITING", *_UNDER_WAY):
                return True
        return False


def _node(fields: Fields, blocking: frozenset[str] = frozenset()) -> Node:
    place = fields.child("nodePosition")
    return Node(
        fields.text("nodeId"),
        fields.number("sequenceId"),
        fields.flag("released") is not False,
        place.number("x"),
        place.number("y"),
        place.number("theta"),
        place.text("mapId"),
        blocking,
    )


def _blocking(fields: Fields) -> frozenset[str]:
    actions = fields.children("actions")
    return frozenset(a.text("actionId") for a in actions if a.word("blockingType") in _BLOCKING)
