"""Keeping IBM's client from repeating a submit, and reading when it may be tried again."""

import time
from email.utils import parsedate_to_datetime
from http import HTTPStatus

_USUAL_WAIT_SECONDS, _SHORTEST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 60.0, 5.0, 3600.0


def stop_repeating_posts() -> None:
    """After a server error the client posts a job again, and each post can make a paid copy.

    No option prevents that. urllib3's own rule repeats only requests that are safe to repeat.
    """
    from qiskit_ibm_runtime.api.session import PostForcelistRetry
    from urllib3 import Retry

    PostForcelistRetry.is_retry = Retry.is_retry


def seconds_to_wait(error: BaseException | None) -> float | None:
    """Return how long to wait if an error comes from too many requests, and otherwise None."""
    while error:
        response = getattr(error, "response", None)
        if response is not None and response.status_code == HTTPStatus.TOO_MANY_REQUESTS:
            seconds = _retry_after(response.headers.get("Retry-After", ""))
            return min(max(seconds, _SHORTEST_WAIT_SECONDS), _LONGEST_WAIT_SECONDS)
        # The client hides the response with `from None`, which keeps it as the context.
        error = error.__cause__ or error.__context__
    return None


def _retry_after(header: str) -> float:
    """The header is a whole number of seconds, or a date."""
    if header.strip().isdecimal():
        return float(header)
    try:
        return parsedate_to_datetime(header).timestamp() - time.time()
    except ValueError:
        return _USUAL_WAIT_SECONDS
