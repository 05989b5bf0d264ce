"""Video as patches: only the tiles that have changed are sent, side by side in one image."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from pyctrl.world.geometry import Array

TILE = 16  # A block of JPEG, so that a tile is coded alike wherever it lies.
_MAX_PATCHES = 30

_versions = count(1)


def padded(image: Array) -> Array:
    more = [(0, -side % TILE) for side in image.shape[:2]] + [(0, 0)] * (image.ndim - 2)
    return np.pad(image, more, "edge")


def as_tiles(image: Array, side: int = TILE) -> Array:
    """A view, by row and column of tiles."""
    rows, columns = image.shape[0] // side, image.shape[1] // side
    return image.reshape(rows, side, columns, side, *image.shape[2:]).swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class _Patch:
    after: int  # The version that it follows.
    mask: Array
    data: bytes


@dataclass(frozen=True, eq=False)
class Picture:
    """What a client that is up to date shows, and the last patches that led to it."""

    image: Array
    encode: Callable[[Array], bytes]
    version: int
    patches: tuple[_Patch, ...] = ()

    @staticmethod
    def of(image: Array, encode: Callable[[Array], bytes]) -> "Picture":
        return Picture(image, encode, next(_versions))

    def _packed(self, image: Array, mask: Array) -> bytes:
        tiles = as_tiles(image)[mask]
        across = min(mask.shape[1], len(tiles))
        tiles = np.concatenate([tiles, np.zeros_like(tiles[: -len(tiles) % across])])
        rows = tiles.reshape(-1, across, *tiles.shape[1:]).swapaxes(1, 2)
        sheet = rows.reshape(-1, across * TILE, *image.shape[2:])
        return struct.pack("!HH", *mask.shape) + np.packbits(mask).tobytes() + self.encode(sheet)

    def patched(self, image: Array, mask: Array) -> "Picture":
        """With these tiles of `image`."""
        if not mask.any():
            return self
        if mask.all():
            return Picture.of(image, self.encode)
        now = self.image.copy()
        as_tiles(now)[mask] = as_tiles(image)[mask]
        patches = [*self.patches, _Patch(self.version, mask, self._packed(now, mask))]
        while len(patches) > _MAX_PATCHES or sum(p.mask.sum() for p in patches) > mask.size:
            patches.pop(0)  # The whole picture would be smaller.
        return Picture(now, self.encode, next(_versions), tuple(patches))

    @cached_property
    def whole(self) -> bytes:
        return self._packed(self.image, np.ones(as_tiles(self.image).shape[:2], bool))

    def since(self, version: int | None) -> list[bytes]:
        """What brings a client from its version to this one."""
        if version == self.version:
            return []
        needed: list[bytes] = []
        covered = np.zeros(as_tiles(self.image).shape[:2], bool)
        for patch in reversed(self.patches):
            if (patch.mask & ~covered).any():
                needed.insert(0, patch.data)
            covered |= patch.mask
            if patch.after == version:
                return needed
        return [self.whole]
