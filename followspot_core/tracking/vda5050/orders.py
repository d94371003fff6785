"""A vehicle's way to its next stop, from its orders and its state.

The state says which nodes remain and which are released; only an order says which actions block.
"""

import itertools
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from followspot_core.site.schema import Point2
from followspot_core.tracking.vda5050.payload import Fields
from followspot_core.tracking.vda5050.trajectory import EdgeCurve, read_trajectory

_BLOCKING = ("SOFT", "HARD")  # 3.0's SINGLE allows driving
_UNDER_WAY = ("WAITING", "INITIALIZING", "RUNNING", "PAUSED")
_MOST_NODES = 2000


@dataclass(frozen=True)
class Edge:
    """`orientation` is the vehicle's: from its direction if `tangential`, else on the map."""

    trajectory: EdgeCurve | None = None
    orientation: float | None = None
    tangential: bool = True
    top_speed: float | None = None


_PLAIN_EDGE = Edge()


@dataclass(frozen=True)
class Node:
    """In the fleet's own coordinates. `blocking` has the actions that the vehicle stops for, and
    `edge` leads here."""

    id: str
    sequence: float | None
    released: bool
    place: Point2 | None
    theta: float | None
    map_id: str
    blocking: frozenset[str] = field(default_factory=frozenset)
    edge: Edge = _PLAIN_EDGE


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
        edges, nodes = _edges(order.children("edges")), []
        for fields in order.children("nodes")[:_MOST_NODES]:
            sequence = fields.number("sequenceId")
            if sequence is not None:
                leaving = _blocking(edges[sequence + 1]) if sequence + 1 in edges else frozenset()
                nodes.append(_node(fields, edges, _blocking(fields) | leaving))
        number = order.number("orderUpdateId") or 0.0
        self._unconfirmed.append(_Update(order.text("orderId"), number, tuple(nodes)))

    def remaining(self, state: Fields) -> tuple[list[Node], bool]:
        """The released nodes that it will drive to unaided, and whether an action comes first."""
        self._confirm(state)
        last = self._nodes.get(state.number("lastNodeSequenceId"))
        if last is not None and state.text("lastNodeId") not in ("", last.id):
            last = None  # a new order's first state may still count in the old one
        actions = state.children("actionStates") + state.children("instantActionStates")
        # A node leaves the state before its actions run, so those are looked up separately.
        holding = last.blocking if last is not None and not state.flag("driving") else ()
        statuses = {a.word("actionStatus") for a in actions if a.text("actionId") in holding}
        if state.flag("paused") or "RETRIABLE" in statuses or any(map(_cancels, actions)):
            return [], False  # until the fleet control or an operator says otherwise
        if "nodeStates" in state:
            edges, listed = _edges(state.children("edgeStates")), state.children("nodeStates")
            nodes = [self._known(_node(fields, edges)) for fields in listed[:_MOST_NODES]]
        else:
            passed = last.sequence or 0 if last else -1
            nodes = [node for node in self._nodes.values() if (node.sequence or 0) > passed]
        nodes.sort(key=lambda node: node.sequence or 0)
        released = list(itertools.takewhile(lambda node: node.released, nodes))
        return released, not statuses.isdisjoint(_UNDER_WAY)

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
        placed = earlier if node.place is None else node
        theta = earlier.theta if node.theta is None else node.theta
        blocking, edge = node.blocking | earlier.blocking, node.edge
        if edge is _PLAIN_EDGE:
            edge = earlier.edge
        elif edge.orientation is None and edge.top_speed is None:  # a state repeats the curve alone
            edge = replace(earlier.edge, trajectory=edge.trajectory)
        return Node(
            earlier.id,
            node.sequence,
            node.released,
            placed.place,
            theta,
            placed.map_id,
            blocking,
            edge,
        )


def to_next_stop(nodes: Sequence[Node]) -> list[Node]:
    """`nodes` up to and including the first that the vehicle stops at."""
    count = next((index + 1 for index, node in enumerate(nodes) if node.blocking), len(nodes))
    return list(nodes[:count])


def _cancels(action: Fields) -> bool:
    return action.word("actionType") == "CANCELORDER" and action.word("actionStatus") in _UNDER_WAY


def _edges(listed: list[Fields]) -> dict[float | None, Fields]:
    return {edge.number("sequenceId"): edge for edge in listed}


def _node(
    fields: Fields, edges: dict[float | None, Fields], blocking: frozenset[str] = frozenset()
) -> Node:
    place, sequence = fields.child("nodePosition"), fields.number("sequenceId")
    x, y = place.number("x"), place.number("y")
    return Node(
        fields.text("nodeId"),
        sequence,
        fields.flag("released") is not False,
        None if x is None or y is None else (x, y),
        place.number("theta"),
        place.text("mapId"),
        blocking,
        _edge(edges[sequence - 1]) if sequence and sequence - 1 in edges else _PLAIN_EDGE,
    )


def _edge(fields: Fields) -> Edge:
    edge = Edge(
        read_trajectory(fields.child("trajectory")) if "trajectory" in fields else None,
        fields.number("orientation"),
        fields.word("orientationType") != "GLOBAL",
        fields.number("maxSpeed", "maximumSpeed"),
    )
    return _PLAIN_EDGE if edge == _PLAIN_EDGE else edge


def _blocking(fields: Fields) -> frozenset[str]:
    actions = fields.children("actions")
    return frozenset(a.text("actionId") for a in actions if a.word("blockingType") in _BLOCKING)
