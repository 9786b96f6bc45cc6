"""The parameters of the table `endpoints`."""

from dataclasses import dataclass

from armswing.registry.settings import Settings
from armswing.registry.settings.endpoints import Prespecified
from armswing.trial.reports import pooling
from armswing.trial.reports.observations import Observation
from armswing.trial.response.records import ResponseEstimate


@dataclass(frozen=True)
class Parameter:
    code: str
    words: str
    unit: str = "deg"


REST_TREMOR = Parameter(pooling.REST_TREMOR, "Time at rest with tremor", "%")


def parameter_of(endpoint: Prespecified) -> Parameter:
    """ROMMED, ROMP95, or one that the study lists."""
    return Parameter(endpoint.code, endpoint.title, endpoint.unit)


def window_response_parameter(study: Settings) -> Parameter:
    """The median of the daily responses in fixed windows."""
    return Parameter("ROMRESP", f"Median daily dose response of {study.endpoint.measure}")


def estimate_parameters(study: Settings) -> dict[str, Parameter]:
    """By the field of a ResponseEstimate that holds each."""
    measure = study.doses.measure
    return {
        "trough_deg": Parameter("ESTTRGH", f"Estimated trough of {measure}"),
        "response_deg": Parameter("ESTRESP", f"Estimated dose response of {measure}"),
        "onset_min": Parameter("ESTONSET", "Estimated time to onset", "min"),
        "wearing_off_min": Parameter("ESTWEAR", "Estimated time to wearing off", "min"),
    }


def estimate_observed(estimate: ResponseEstimate, field: str) -> Observation:
    """One figure of an estimate, or why it has none."""
    value = getattr(estimate, field) if estimate.valid else None
    reason = "" if value is not None else estimate.reason or "the response is not clear of zero"
    return Observation(value, estimate.measure, estimate.method, reason)
