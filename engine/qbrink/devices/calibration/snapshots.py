"""An IBM backend's configuration and calibration at one time, which need no connection."""

import json
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from typing import Any

# IBM's usual wait between shots, for a backend that states none.
REPETITION_SECONDS = 250e-6


def snapshot_text(backend: Any, properties: Any) -> str:
    """Return a backend with some of its `properties` as JSON, in the form that IBM serves."""
    parts = {"configuration": backend.configuration().to_dict(), "properties": properties.to_dict()}
    return json.dumps(parts, sort_keys=True, separators=(",", ":"), default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    return [value.real, value.imag] if isinstance(value, complex) else value.tolist()


class Snapshot:
    """Stands for the backend wherever only its calibration is read."""

    def __init__(self, text: str) -> None:
        from qiskit_ibm_runtime.utils import backend_decoder

        parts = json.loads(text)
        self.calibrated: str = parts["properties"]["last_update_date"]
        # None keeps every gate. The default would drop the u2 and u3 of older backends.
        self._configuration = backend_decoder.configuration_from_server_data(
            parts["configuration"], "", None
        )
        self._properties = backend_decoder.properties_from_server_data(parts["properties"], None)
        self.name: str = self._configuration.backend_name

    def configuration(self) -> Any:
        """Return the configuration, as the backend would."""
        return self._configuration

    def properties(self) -> Any:
        """Return the calibration, as the backend would."""
        return self._properties

    @cached_property
    def target(self) -> Any:
        """Qiskit's description of its gates."""
        from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

        return convert_to_target(self._configuration, self._properties)

    @property
    def repetition_seconds(self) -> float:
        """The wait between shots."""
        return float(getattr(self._configuration, "default_rep_delay", None) or REPETITION_SECONDS)


@lru_cache(maxsize=8)
def snapshot_from(text: str) -> Snapshot:
    """Return the snapshot for what `snapshot_text` gave."""
    return Snapshot(text)
