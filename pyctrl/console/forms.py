"""What requests may hold, and what answers share."""

import base64
from typing import Annotated

from pydantic import AfterValidator, Field

from pyctrl.app.station.job import MAX_NAME
from pyctrl.world.files import Name
from pyctrl.world.frame import encode_image
from pyctrl.world.geometry import Array

SkillName = Annotated[Name, Field(max_length=MAX_NAME)]
Person = Annotated[Name, Field(max_length=40), AfterValidator(str.strip)]
PAGE = 12  # Pictures in one answer.


def inline(picture: Array | bytes) -> str:
    """So that no picture needs an address with a name in it."""
    png = picture if isinstance(picture, bytes) else encode_image(picture, ".png")
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
