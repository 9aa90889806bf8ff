"""The mean errors of the chips in published experiments."""

from dataclasses import dataclass

from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise
from qbrink.devices.calibration.listed_errors import Errors, calibration_from
from qbrink.devices.calibration.model import Calibration


@dataclass(frozen=True)
class PublishedErrors:
    """An experiment's mean Pauli errors, with all gates running at once.

    They are `second_hand` if they come from someone's account of the source.
    """

    paper: str
    gate: str
    qubit_errors: float
    coupler_errors: float
    readout_errors: float
    second_hand: bool = False

    @property
    def noise(self) -> Noise:
        """The same errors on every qubit and coupler."""
        return Noise(
            qubit_errors=self.qubit_errors,
            coupler_errors=self.coupler_errors,
            readout_errors=self.readout_errors,
        )

    def calibration_on(self, layout: Layout) -> Calibration:
        """Return the errors and the gate as a calibration of a layout."""
        kinds = ("qubit_errors", "coupler_errors", "readout_errors")
        errors: Errors = {kind: getattr(self, kind) for kind in kinds}
        return calibration_from(errors, layout, self.gate)


PUBLISHED = {
    # Its dressed two-qubit error, 0.0067, includes two one-qubit gates.
    "sycamore-70": PublishedErrors(
        paper="Morvan et al., “Phase transition in Random Circuit Sampling”",
        gate="iswap",
        qubit_errors=0.0011,
        coupler_errors=0.0045,
        readout_errors=0.013,
    ),
    "sycamore-53": PublishedErrors(
        paper="Arute et al., “Quantum supremacy using a programmable superconducting processor”",
        gate="sycamore",
        qubit_errors=0.0016,
        coupler_errors=0.0062,
        readout_errors=0.038,
    ),
    "zuchongzhi-56": PublishedErrors(
        paper="Wu et al., “Strong quantum computational advantage using a superconducting quantum "
        "processor”",
        gate="sycamore",
        qubit_errors=0.0014,
        coupler_errors=0.0059,
        readout_errors=0.0452,
    ),
    "zuchongzhi-60": PublishedErrors(
        paper="Zhu et al., “Quantum computational advantage via 60-qubit 24-cycle random circuit "
        "sampling”",
        gate="fsim(pi/2,pi/18)",
        qubit_errors=0.0016,
        coupler_errors=0.006,
        readout_errors=0.0226,
    ),
    "willow-105": PublishedErrors(
        paper="Google's specification of Willow (second-hand, and assumed to be Pauli errors)",
        gate="iswap",
        qubit_errors=0.00036,
        coupler_errors=0.0014,
        readout_errors=0.0067,
        second_hand=True,
    ),
}
