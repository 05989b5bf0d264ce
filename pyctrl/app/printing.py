"""A calibration board as a file that prints at its true size."""

import struct
import zlib
from pathlib import Path

from calib.boards import Board
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json
from pyctrl.world.frame import encode_image, png_chunk

_POINTS_PER_M = 72 / 0.0254
_A4_M, _MARGIN_M = (0.297, 0.21), 0.018


def _pdf(board: Board, name: str) -> bytes:
    grey, size = board.image(), [side * _POINTS_PER_M for side in board.size_m]
    page = [
        max(a4, side + 2 * _MARGIN_M) * _POINTS_PER_M
        for a4, side in zip(_A4_M, board.size_m, strict=True)
    ]
    x, y = ((whole - side) / 2 for whole, side in zip(page, size, strict=True))
    drawing = (
        f"q {size[0]:.3f} 0 0 {size[1]:.3f} {x:.3f} {y:.3f} cm /board Do Q BT /text 9 Tf {x:.1f} "
        f"{y - 20:.1f} Td ({name}   Print at 100%, measure a square, and glue it on flat.) Tj ET"
    ).encode()

    def stream(data: bytes, fields: str = "") -> bytes:
        return f"<<{fields}/Length {len(data)}>>\nstream\n".encode() + data + b"\nendstream"

    image = f"/Subtype/Image/Width {grey.shape[1]}/Height {grey.shape[0]}/ColorSpace/DeviceGray"
    objects = [
        b"<</Type/Catalog/Pages 2 0 R/ViewerPreferences<</PrintScaling/None>>>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {page[0]:.2f} {page[1]:.2f}]/Contents 4 0 R"
        "/Resources<</XObject<</board 5 0 R>>/Font<</text 6 0 R>>>>>>".encode(),
        stream(drawing),
        stream(zlib.compress(grey.tobytes()), f"{image}/BitsPerComponent 8/Filter/FlateDecode"),
        b"<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    ]
    data, index = b"%PDF-1.6\n", "0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        index += f"{len(data):010} 00000 n \n"
        data += f"{number} 0 obj\n".encode() + body + b"\nendobj\n"
    tail = f"xref\n0 7\n{index}trailer\n<</Size 7/Root 1 0 R>>\nstartxref\n{len(data)}\n%%EOF\n"
    return data + tail.encode()


def _png(board: Board) -> bytes:
    """With its pixels per metre."""
    grey = board.image()
    data, density = encode_image(grey, ".png"), round(grey.shape[1] / board.size_m[0])
    return data[:33] + png_chunk(b"pHYs", struct.pack("!IIB", density, density, 1)) + data[33:]


def write_board(board: Board, name: str, path: Path) -> Json:
    if path.suffix.lower() not in (".pdf", ".png"):
        raise BadInput(f"{path} ends in neither .pdf nor .png. Choose one of them.")
    try:
        path.write_bytes(
            _pdf(board, name.strip()) if path.suffix.lower() == ".pdf" else _png(board)
        )
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
    return {"board": name, "file": str(path), "size_m": [round(side, 4) for side in board.size_m]}
