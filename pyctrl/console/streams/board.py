"""The newest of everything, encoded once, and what each client lacks of it.

A message is four bytes that the client must repeat, then parts: a kind, a length, and the data.
"""

import json
import struct
import zlib
from dataclasses import dataclass, field

from pyctrl.console.streams.tiles import Picture

TEXT, DEFLATED, COLOR, DEPTH = range(4)
VIEWS = {"none": (), "camera": (COLOR,), "cloud": (COLOR, DEPTH)}
_LARGE = 256


def _part(kind: int, data: bytes) -> bytes:
    return struct.pack("!BI", kind, len(data)) + data


@dataclass
class Cursor:
    """What one client has been sent."""

    topics: dict[str, bytes] = field(default_factory=dict)
    versions: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Board:
    """It never changes, so one thread makes the next while another reads this one."""

    topics: dict[str, tuple[object, bytes]] = field(default_factory=dict)
    pictures: dict[int, Picture] = field(default_factory=dict)

    def telling(self, **news: object) -> "Board":
        topics = dict(self.topics)
        for topic, value in news.items():
            if topic not in topics or topics[topic][0] != value:
                text = json.dumps({topic: value}, separators=(",", ":")).encode()
                large = len(text) > _LARGE
                part = _part(DEFLATED, zlib.compress(text)) if large else _part(TEXT, text)
                topics[topic] = value, part
        return Board(topics, self.pictures)

    def showing(self, color: Picture | None, depth: Picture | None) -> "Board":
        return Board(self.topics, {k: p for k, p in ((COLOR, color), (DEPTH, depth)) if p})

    def news_for(self, cursor: Cursor, view: str) -> bytes:
        """Moves the cursor on."""
        parts = []
        for topic, (_, part) in self.topics.items():
            if cursor.topics.get(topic) != part:
                parts.append(part)
                cursor.topics[topic] = part
        for kind in VIEWS[view]:
            if picture := self.pictures.get(kind):
                parts += [_part(kind, data) for data in picture.since(cursor.versions.get(kind))]
                cursor.versions[kind] = picture.version
        return b"".join(parts)
