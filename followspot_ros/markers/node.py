"""The markers node."""

import time
from typing import Any

from visualization_msgs.msg import Marker, MarkerArray

from followspot_core.planning.display.spots import LiveBeams
from followspot_ros.markers.beams import draw_beams
from followspot_ros.markers.board import Board
from followspot_ros.markers.building import draw_building
from followspot_ros.markers.hall import draw_activity
from followspot_ros.markers.snr_map import SnrMap
from followspot_ros.messages.stages import Aims, Offsets
from followspot_ros.peers.observer import Observer
from followspot_ros.runtime.node import LATCHED, SiteNode

_DRAW_EVERY = 0.2


class MarkersNode(SiteNode):
    """Every message holds the whole picture, as rviz2 forgets all when the clock jumps."""

    def __init__(self, name: str = "markers", **options: Any) -> None:
        super().__init__(name, **options)
        self._map_period = self.setting(
            "snr_map_period", 1.0, "Seconds between redraws of the SNR map. 0 leaves it out."
        )
        self._board = Board(self.site)
        self._snr_map = SnrMap(self.site)
        self._beams = LiveBeams(self.site)
        self._fixed = [*draw_building(self.site), *self._board.draw_grids()]
        self._map: list[Any] = []
        self._mapped: tuple[Offsets, Aims] | None = None
        self._map_due = 0.0
        self._shown: set[tuple[str, int]] = set()
        self._observer = Observer(self)
        self._publisher = self.create_publisher(MarkerArray, "markers", LATCHED)
        self.every(_DRAW_EVERY, self._draw)

    def _draw(self) -> None:
        if not self._publisher.get_subscription_count():
            return  # a hall runs for months with nobody watching
        now = self._observer.snapshot()
        joints = now.offsets, now.aims
        if self._map_period and joints != self._mapped and time.monotonic() >= self._map_due:
            self._map_due = time.monotonic() + self._map_period
            axes = self._beams.axes(now.aims, now.scene)
            self._map, self._mapped = self._snr_map.draw(now.offsets, axes), joints
        moving = [*draw_activity(self.site, now), *self._board.draw_panels(now)]
        moving += draw_beams(self.site, self._beams.beams(now.aims, now.scene))
        markers = [*self._fixed, *self._map, *moving]
        shown = {(marker.ns, marker.id) for marker in markers}
        for ns, number in self._shown - shown:
            markers.append(Marker(ns=ns, id=number, action=Marker.DELETE))
            markers[-1].header.frame_id = self.site.frame
        self._shown = shown
        self._publisher.publish(MarkerArray(markers=markers))
