"""Devices in task data: the arguments that load one, and a mark of its calibration."""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from qbrink.devices.device import Device
from qbrink.devices.loading import load_device
from qbrink.support.errors import RunError
from qbrink.support.json_data import Data, canonical_json


def device_to_data(device: Device, arguments: Data) -> Data:
    """Return the data for a device that `load_device` made from these arguments."""
    return {"arguments": arguments, "calibration": _calibration_mark(device)}


def device_from_data(data: Mapping[str, Any]) -> Device:
    """Return the device, unless this machine's copy of its calibration differs."""
    return _loaded(canonical_json(data))


@lru_cache(maxsize=16)
def _loaded(text: str) -> Device:
    data = json.loads(text)
    if _calibration_mark(device := load_device(**data["arguments"])) != data["calibration"]:
        raise RunError(
            f"this machine's calibration of {device.name} is not the task's. Install the same "
            "version of qiskit-ibm-runtime everywhere."
        )
    return device


def _calibration_mark(device: Device) -> str:
    target = device.target
    errors = sorted((g.name, on, target[g.name][on].error) for g, on in target.instructions)
    return hashlib.sha256(canonical_json([device.physical_qubits, errors]).encode()).hexdigest()[
        :16
    ]
