"""The console's routes and its page, behind the door."""

from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from firmware_io.devices import DeviceFault
from pyctrl.console import arrangement_routes, robot_routes, skill_routes
from pyctrl.console.door import Door
from pyctrl.console.streams import routes as streams
from pyctrl.world.errors import BadInput, PyctrlError

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {p.name: p for p in Path(__file__).with_name("static").iterdir() if p.suffix in _TYPES}
_STATUSES = {BadInput: 400, DeviceFault: 503, PyctrlError: 409}


async def _failed(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        status, text = 422, f"{where:.80}: {first['msg']:.200}. See /openapi.json."
    elif isinstance(error, HTTPException):
        status, text = error.status_code, f"{error.detail}. See /openapi.json."
    elif isinstance(error, OSError):
        status, text = 507, f"{error.strerror}. Check the robot's disk and its permissions."
    else:
        status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
        text = str(error)
    return JSONResponse({"error": text.encode(errors="replace").decode()}, status)


def make_routes(home: Path) -> FastAPI:
    """With no door, so never to be served as it is."""
    app = FastAPI(
        title="pyctrl console",
        version=version("pyctrl-lfd"),
        description='Each request needs a token from `pyctrl console`. Errors are {"error": text}.',
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    described = [Security(HTTPBearer(auto_error=False))]
    for part in (robot_routes, skill_routes, arrangement_routes):
        app.include_router(part.router(home), dependencies=described)
    app.include_router(streams.router(home))
    for kind in (RequestValidationError, HTTPException, OSError, *_STATUSES):
        app.add_exception_handler(kind, _failed)
    app.add_middleware(GZipMiddleware, compresslevel=5)

    @app.get("/static/{name}", include_in_schema=False)
    async def static(name: str) -> Response:
        if name not in _FILES:
            raise HTTPException(404)
        return Response(_FILES[name].read_bytes(), media_type=_TYPES[_FILES[name].suffix])

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return await static("index.html")

    return app


def make_app(home: Path, host: str) -> Door:
    return Door(make_routes(home), home, host)
