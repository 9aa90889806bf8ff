"""Keeping API keys and access tokens out of whatever is shown or stored."""

import os
import re
from collections.abc import Iterable

# An IBM Cloud API key has 44 of these characters, and an access token is a JSON web token.
_API_KEY = r"(?<![\w-])(?=[\w-]*[a-z])(?=[\w-]*[A-Z])(?=[\w-]*\d)[\w-]{44}(?![\w-])"
_TOKENS = re.compile(rf"{_API_KEY}|eyJ[\w-]+\.[\w-]+\.[\w-]*", re.ASCII)
# Anything shorter is a placeholder, and hiding it would garble the text around it.
_SHORTEST = 8


def without_tokens(text: str, known: Iterable[str] = ()) -> str:
    """Return text with the `known` tokens hidden, and all that looks like one.

    >>> without_tokens("401 for Bearer eyJhbGc.eyJpYXQ.c2ln and my-own-key", ["my-own-key"])
    '401 for Bearer [hidden] and [hidden]'
    """
    for token in (*known, os.environ.get("QISKIT_IBM_TOKEN", "")):
        if len(token.strip()) >= _SHORTEST:
            text = text.replace(token.strip(), "[hidden]")
    return _TOKENS.sub("[hidden]", text)
