"""Circuit-averaged XEB and fidelity by exact population dynamics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numba
import numpy as np

from qbrink.averages.chains import CHAINS, Floats
from qbrink.averages.cost import checked_depths, exact_cost
from qbrink.averages.segments import segments_of
from qbrink.circuits.checks import instance_of, whole_number
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.errors import unknown
from qbrink.kernels.population import evolve
from qbrink.memory import usable_bytes

METHODS = ("auto", "exact")
_MOST_THREADS = 1024


@dataclass(frozen=True, eq=False)
class AverageXeb:
    """Averages over all random circuits of a processor. Each array has one entry per depth.

    Attributes:
        depths: The numbers of cycles, in the order asked for.
        ln_xeb: The natural logarithm of `xeb`, which stays finite where `xeb` underflows.
        xeb_stderr: The standard error of `xeb`. It is 0 for the exact method, whose only error is
            rounding.
        fidelity: The overlap of the noisy state with the ideal one, before readout.
        ln_digital_fidelity: The natural logarithm of `digital_fidelity`.
        method: The method that was used.
    """

    depths: tuple[int, ...]
    ln_xeb: Floats
    xeb_stderr: Floats
    fidelity: Floats
    ln_digital_fidelity: Floats
    method: str

    @property
    def xeb(self) -> Floats:
        """The linear cross-entropy benchmark: 2^n <p_ideal(sample)> - 1."""
        return np.exp(self.ln_xeb)

    @property
    def digital_fidelity(self) -> Floats:
        """The chance of no error at all, readout included: F^d of the digital error model."""
        return np.exp(self.ln_digital_fidelity)

    @property
    def order_parameter(self) -> Floats:
        """F^d / XEB, which with depth tends to a constant in weak noise and to 0 in strong."""
        return np.exp(self.ln_digital_fidelity - self.ln_xeb)


def average_xeb(
    processor: Processor,
    noise: Noise,
    depths: int | Sequence[int],
    *,
    method: str = "auto",
    precision: str = "float32",
    threads: int | None = None,
) -> AverageXeb:
    """Return XEB and fidelity averaged over all of a processor's random circuits.

    One evolution serves all `depths`. It holds 2^n numbers, or 3^n for discrete one-qubit gates.

    Args:
        processor: The layout and gates.
        noise: The errors.
        depths: One number of cycles, or several.
        method: "exact", or "auto" to let qbrink choose.
        precision: "float32", good to about six digits, or "float64".
        threads: How many to use; by default Numba's setting. Results do not depend on it.

    >>> from qbrink import load_layout
    >>> result = average_xeb(Processor(load_layout("chain-12")), Noise(), [48])
    >>> round(float(result.xeb[0]), 5), round((2**12 - 1) / (2**12 + 1), 5)
    (0.99951, 0.99951)
    """
    instance_of(Processor, processor, "Processor(layout), or a patch's processor")
    instance_of(Noise, noise, "Noise(error_per_cycle=0.3), or a patch's noise")
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    asked = checked_depths(depths)
    placed = PlacedNoise(noise, processor.layout)
    exact_cost(processor, asked, precision, usable_bytes())
    if threads is None:
        threads = numba.get_num_threads()
    threads = whole_number(threads, "threads", 1, _MOST_THREADS)

    ascending, qubits = sorted(set(asked)), processor.layout.qubits
    start = np.tile(CHAINS[processor.one_qubit_gates].start, (qubits, 1))
    logarithms = evolve(start, segments_of(processor, placed, ascending), precision, threads)
    ln_xeb, ln_total = logarithms.reshape(-1, 2)[np.searchsorted(ascending, asked)].T
    # The vector leaves out the vacuum, whose weight is always 1.
    fidelity = 2.0**-qubits + np.exp(ln_total - qubits * math.log(2))
    return AverageXeb(
        depths=tuple(asked),
        ln_xeb=ln_xeb,
        xeb_stderr=np.zeros(len(asked)),
        fidelity=np.minimum(fidelity, 1),
        ln_digital_fidelity=np.array([placed.ln_digital_fidelity(depth) for depth in asked]),
        method="exact",
    )
