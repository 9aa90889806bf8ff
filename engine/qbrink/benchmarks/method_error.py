"""Warnings that a method's own error, which a perfect device has too, exceeds the error bar."""

ROUGH_POLYNOMIAL = (
    "the polynomial is too rough: its own error exceeds the error bar. Raise the degree, or use "
    'the accuracy "auto".'
)
ROUGH_FILTER = (
    "the filter and the Trotter formula alone err by more than the error bar. Raise the degree or "
    "the Trotter steps."
)

_ROUNDING = 1e-9


def beyond_error_bar(error: float, stderr: float, warning: str) -> tuple[str, ...]:
    """Return the warning if an error is larger than one standard error."""
    return (warning,) if abs(error) > stderr + _ROUNDING else ()
