"""The HTTP application."""

import logging
from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from armswing.api import accounts, alerts, doses, people, results, settings
from armswing.config import GatewayConfig, configured
from armswing.dashboards.pages import site
from armswing.errors import InputError, UnavailableError
from armswing.ingest_gateway import dose_route, routes, sensor_logger_route
from armswing.ingest_gateway.rate_limit import RateLimit
from armswing.registry.access import ForbiddenError, NotFoundError
from armswing.service.monitoring import gateway as monitoring
from armswing.store.database import Store

log = logging.getLogger(__name__)
RETRY_AFTER_S = 5
_STATUSES: dict[type, int] = {ForbiddenError: 403, NotFoundError: 404}


def create_app(store: Store, intake: routes.Intake) -> FastAPI:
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
    app.include_router(routes.router)
    app.include_router(dose_route.router)
    app.include_router(sensor_logger_route.router)
    for area in (people, doses, alerts, results, settings, accounts):
        app.include_router(area.router)
    site.install(app, store)
    monitoring.install(app, store)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(InputError, _refused)
    app.add_exception_handler(UnavailableError, _unavailable)

    @app.get("/healthz", tags=["operations"])
    async def health() -> dict[str, str]:
        """The process answers."""
        return {"status": "ok"}

    @app.get("/readyz", tags=["operations"], responses={503: routes.REFUSALS[503]})
    def readiness() -> dict[str, str]:
        """The database and any broker answer too."""
        with store.read() as db:
            db.exec_driver_sql("SELECT 1")
        intake.check()
        return {"status": "ok"}

    return app


async def _refused(_: Request, error: Exception) -> JSONResponse:
    status = _STATUSES.get(type(error), 422)
    return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, status)


async def _malformed(request: Request, error: Exception) -> JSONResponse:
    """A path or query that FastAPI refuses is explained in the same shape as all else."""
    faults = error.errors() if isinstance(error, RequestValidationError) else ()
    causes = "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in faults)
    return await _refused(request, InputError(causes))


async def _unavailable(_: Request, error: Exception) -> JSONResponse:
    log.warning("%s", error)
    what = str(error).partition(":")[0]  # the rest may name hosts and accounts
    return JSONResponse({"detail": f"{what}; try again"}, 503, {"Retry-After": str(RETRY_AFTER_S)})
