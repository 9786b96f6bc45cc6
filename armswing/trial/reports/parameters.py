"""The parameters of the table `endpoints`."""

from dataclasses import dataclass

from armswing.registry.settings import Settings
from armswing.trial.reports.observations import Observation
from armswing.trial.reports.weeks import Statistic
from armswing.trial.response.records import ResponseEstimate


@dataclass(frozen=True)
class Parameter:
    code: str
    words: str
    unit: str = "deg"


REST_TREMOR = Parameter("TREMREST", "Time at rest with tremor", "%")


def range_parameter(statistic: Statistic, study: Settings) -> Parameter:
    """The median or the 95th percentile of the study's endpoint."""
    subject = f"{study.endpoint.measure}, {study.endpoint.gait} gait"
    if statistic == "median":
        return Parameter("ROMMED", f"Median of {subject}")
    return Parameter("ROMP95", f"95th percentile of {subject}")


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
