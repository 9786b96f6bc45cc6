"""The reference client: packed, gzipped uploads, sent again until the gateway has them."""

import gzip
import logging
from collections.abc import Iterable, Iterator

import httpx
import tenacity

from armswing.errors import InputError, UnavailableError
from armswing.ingest_gateway import packed
from armswing.models.signal.samples import Samples

log = logging.getLogger(__name__)
ROWS = 60_000  # ten minutes at 100 Hz, and 2 MB at most
_BACKOFF = tenacity.wait_random_exponential(multiplier=0.5, min=0.1, max=30)


class _TryAgainError(UnavailableError):
    def __init__(self, cause: str, retry_after: str = "") -> None:
        super().__init__(cause)
        self.wait_s = min(int(retry_after), 300) if retry_after.isdecimal() else 0


def send(http: httpx.Client, token: str, samples: Samples, *, patience_s: float = 600) -> None:
    """Send one upload. Sending it twice is harmless, so any doubt is settled by sending again.

    Args:
        http: A client whose base address is the gateway's.
        token: The watch's.
        samples: At most `ROWS` of them.
        patience_s: How long to go on trying.

    Raises:
        InputError: The gateway refuses the token or the samples.
        UnavailableError: It has not taken them within `patience_s`.
    """
    body = gzip.compress(packed.pack(samples), compresslevel=1)
    headers = {
        "Authorization": f"Bearer {token}",
        "Content-Type": packed.MEDIA_TYPE,
        "Content-Encoding": "gzip",
    }
    tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_TryAgainError),
        stop=tenacity.stop_after_delay(patience_s),
        wait=_wait_s,
        reraise=True,
    )(_post, http, body, headers)


def in_parts(chunks: Iterable[Samples]) -> Iterator[Samples]:
    """The same rows, in uploads of at most `ROWS`."""
    for chunk in chunks:
        for first in range(0, len(chunk), ROWS):
            yield chunk[first : first + ROWS]


def _wait_s(state: tenacity.RetryCallState) -> float:
    error = state.outcome and state.outcome.exception()
    log.warning("%s (will retry)", error)
    return _BACKOFF(state) + getattr(error, "wait_s", 0)


def _post(http: httpx.Client, body: bytes, headers: dict[str, str]) -> None:
    try:
        response = http.post("/v1/samples", content=body, headers=headers)
    except (httpx.UnsupportedProtocol, httpx.LocalProtocolError) as error:
        raise InputError("the address or the token is malformed") from error
    except httpx.TransportError as error:
        raise _TryAgainError(f"the gateway at {http.base_url} does not answer: {error}") from error
    try:
        answer = dict(response.json())
    except (ValueError, TypeError):
        answer = {}
    if response.is_success and "samples" in answer:  # a captive portal answers 200 too
        return
    cause = (
        f"the gateway answered {response.status_code}: {answer.get('detail', response.text[:200])}"
    )
    if response.is_server_error or response.status_code in (408, 429):
        raise _TryAgainError(cause, response.headers.get("retry-after", ""))
    raise InputError(cause)
