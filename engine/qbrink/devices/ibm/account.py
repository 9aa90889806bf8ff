"""Finding the user's IBM account, and connecting with it. Runs in the client's process."""

import os
from typing import Any
from urllib.parse import urlparse

from qbrink.support.errors import InputError

_HOW_TO_SET = (
    "Set QISKIT_IBM_TOKEN to an IBM Cloud API key and QISKIT_IBM_INSTANCE to an instance's CRN, or "
    "save them once in Python with qiskit_ibm_runtime.QiskitRuntimeService.save_account(token=..., "
    "instance=...). A backend such as fake_fez needs no account."
)
_OTHER_SERVICES = ("IAM_URL", "GLOBAL_SEARCH_URL", "GLOBAL_CATALOG_URL")


def find_account(name: str, instance: str) -> Any:
    """Return the account saved under a name, or else the environment's or the default one."""
    from qiskit_ibm_runtime.accounts import (
        AccountManager,
        AccountNotFoundError,
        InvalidAccountError,
    )

    try:
        account = AccountManager.get(name=name or None)
    except AccountNotFoundError:
        # The name is left out, in case it is a token in the wrong place.
        which = "with the name in `account` is saved" if name else "was found"
        raise InputError(f"no IBM account {which}. {_HOW_TO_SET}") from None
    except (InvalidAccountError, OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"cannot read the saved accounts in ~/.qiskit/qiskit-ibm.json ({type(error).__name__})."
            f" {_HOW_TO_SET}"
        ) from None
    if not isinstance(account.token, str) or not account.token.strip():
        raise InputError(f"the IBM account has no token. {_HOW_TO_SET}")
    account.instance = instance or account.instance
    if account.instance in (None, "", "auto"):
        raise InputError(
            "the IBM account names no instance, and the client might then pick a paid one. Set "
            "QISKIT_IBM_INSTANCE, or give `instance`: a name or a CRN."
        )
    return account


def connect(account: Any) -> Any:
    """Return the client's service for an account."""
    from qiskit_ibm_runtime import QiskitRuntimeService

    is_local = urlparse(account.url).hostname in ("127.0.0.1", "localhost", "::1")
    if is_local:
        # Or the client would still send the token to IBM, and make up a host name for the rest.
        for variable in _OTHER_SERVICES:
            os.environ[variable] = account.url
    return QiskitRuntimeService(
        channel=account.channel or "ibm_quantum_platform",
        token=account.token.strip(),
        url=account.url,
        instance=account.instance,
        proxies=account.proxies.to_dict() if account.proxies else None,
        verify=account.verify,
        private_endpoint=account.private_endpoint,
        url_resolver=(lambda url, *_: url) if is_local else None,
    )
