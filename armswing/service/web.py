"""The HTTP application."""

import logging
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from armswing.api import (
    accounts,
    alerts,
    corrections,
    dead_letters,
    doses,
    events,
    lock,
    people,
    phone_links,
    results,
    settings,
    watches,
)
from armswing.config import GatewayConfig, configured
from armswing.dashboards.pages import site
from armswing.errors import InputError, UnavailableError
from armswing.ingest_gateway import dose_route, memory, routes, sensor_logger_route
from armswing.ingest_gateway.rate_limit import RateLimit
from armswing.registry.cautions import DoubtError, StaleError
from armswing.registry.people.tokens import NotCollectedError
from armswing.registry.staff.access import ForbiddenError, NotFoundError
from armswing.registry.study_lock import LockedError
from armswing.service import maintenance
from armswing.service.monitoring import gateway as monitoring
from armswing.service.monitoring import routes as health_routes
from armswing.store.archive.files import ArchiveFileError
from armswing.store.database import Store
from armswing.streams.kafka.broker import Broker

log = logging.getLogger(__name__)
RETRY_AFTER_S = 5
_LOCKED_RETRY_AFTER_S = 3600
_STATUSES: dict[type, int] = {
    ForbiddenError: 403,
    NotCollectedError: 403,
    NotFoundError: 404,
    DoubtError: 409,
    StaleError: 412,
    LockedError: 423,
}
_API = (
    people,
    corrections,
    watches,
    phone_links,
    doses,
    events,
    alerts,
    results,
    settings,
    lock,
    accounts,
    dead_letters,
)


def create_app(store: Store, intake: routes.Intake) -> FastAPI:
    """Every route of a gateway. `intake` is where its uploads go."""
    app = FastAPI(
        title="armswing",
        version=version("armswing"),
        description="Research software, not a medical device.",
        docs_url=None,  # these two pages load their scripts from other hosts
        redoc_url=None,
    )
    config = configured(GatewayConfig)
    limit = RateLimit(per_s=config.uploads_per_s, burst=config.upload_burst)
    app.state.gateway = routes.Gateway(store, intake, limit)
    broker = intake if isinstance(intake, Broker) else None
    app.state.settle = partial(maintenance.settle, store, broker)
    app.include_router(health_routes.router)
    app.include_router(routes.router)
    app.include_router(dose_route.router)
    app.include_router(sensor_logger_route.router)
    for area in _API:
        app.include_router(area.router)
    site.install(app, store)
    monitoring.install(app, store)
    app.add_middleware(memory.bounded)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(InputError, _refused)
    app.add_exception_handler(UnavailableError, _unavailable)
    app.add_exception_handler(ArchiveFileError, _unavailable)
    app.add_exception_handler(MemoryError, _out_of_memory)
    return app


async def _refused(_: Request, error: Exception) -> JSONResponse:
    status = _STATUSES.get(type(error), 422)
    headers = {"Retry-After": str(_LOCKED_RETRY_AFTER_S)} if status == 423 else None
    return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, status, headers)


async def _malformed(request: Request, error: Exception) -> JSONResponse:
    """A path or query that FastAPI refuses is explained in the same shape as all else."""
    faults = error.errors() if isinstance(error, RequestValidationError) else ()
    causes = "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in faults)
    return await _refused(request, InputError(causes))


async def _unavailable(_: Request, error: Exception) -> JSONResponse:
    log.warning("%s", error)
    what = str(error).partition(":")[0]  # the rest may name hosts and accounts
    return JSONResponse({"detail": f"{what}; try again"}, 503, {"Retry-After": str(RETRY_AFTER_S)})


async def _out_of_memory(request: Request, _: Exception) -> JSONResponse:
    return await _unavailable(request, UnavailableError("the gateway has run out of memory"))
