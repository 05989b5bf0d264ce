"""What requests may hold, and what answers share."""

import base64
from typing import Annotated

import cv2
from pydantic import AfterValidator, Field

from pyctrl.app.station.job import MAX_NAME
from pyctrl.world.files import Name
from pyctrl.world.geometry import Array

SkillName = Annotated[Name, Field(max_length=MAX_NAME)]
Person = Annotated[Name, Field(max_length=40), AfterValidator(str.strip)]
PAGE = 12  # Pictures in one answer.


def inline(picture: Array) -> str:
    """So that no picture needs an address with a name in it."""
    bgr = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    data = cv2.imencode(".webp", bgr, [cv2.IMWRITE_WEBP_QUALITY, 85])[1].tobytes()
    return f"data:image/webp;base64,{base64.b64encode(data).decode()}"
