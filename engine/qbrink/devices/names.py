"""What a name stands for, wherever a user gives one: a layout, a device or a file."""

import os
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.circuits.chips import CHIPS
from qbrink.circuits.couplers import Pair
from qbrink.circuits.lattices import NAME_EXAMPLES, named_layout
from qbrink.circuits.layout import MOST_QUBITS, Layout
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.devices.calibration.backends import fake_backend
from qbrink.devices.calibration.coordinates import with_coordinates
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.calibration.patches import Patch, patch_of
from qbrink.devices.calibration.published import PUBLISHED, PublishedErrors
from qbrink.formats.layout_json import read_layout
from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError, located

IMAGINED = ("ideal", "depolarizing")

_IBM_NAME = re.compile(r"((?:fake|ibmq?)_\w+)(?:-(\d{1,9}))?", re.IGNORECASE)


@dataclass(frozen=True)
class ResolvedName:
    """A name such as "grid-4x4", "sycamore-70", "fake_fez-20", "ibm_fez", "ideal" or a file's.

    Each command asks for what it needs, and nothing is loaded before that.

    Attributes:
        text: As the user wrote it.
        folder: Where a file is looked for.
        backend: In lower case, and without the size that may follow an IBM backend's name.
        size: That number of qubits, if there is one.
        is_ibm: Whether it has the form of an IBM backend's name, or of a snapshot's.
    """

    text: str
    folder: Path
    backend: str
    size: int | None
    is_ibm: bool

    @property
    def is_hardware(self) -> bool:
        """Whether it is a real IBM backend, on which jobs cost money."""
        return self.is_ibm and self.backend.startswith("ibm")

    @property
    def is_imagined(self) -> bool:
        """Whether it is a simulated device with no calibration."""
        return self.backend in IMAGINED

    @property
    def snapshot_name(self) -> str:
        """The name of the snapshot that stands for a real backend."""
        return f"fake_{self.backend.partition('_')[2]}"

    @property
    def _chip_name(self) -> str:
        """A built-in name without its order of layers, or nothing for any other name."""
        is_built_in = not self.is_ibm and self._built_in is not None
        return "-".join(self.backend.split("-")[:2]) if is_built_in else ""

    @property
    def published(self) -> PublishedErrors | None:
        """The mean errors of a published chip, whatever its order of layers."""
        return PUBLISHED.get(self._chip_name)

    @property
    def has_second_hand_errors(self) -> bool:
        """Whether its published errors come from someone's account of their source."""
        return bool(self.published and self.published.second_hand)

    @property
    def default_gate(self) -> str:
        """The two-qubit gate of a layout that is no snapshot, where the user names none."""
        chip = CHIPS.get(self._chip_name)
        return chip.gate if chip and chip.gate else "iswap"

    def snapshot(self) -> Any:
        """Return the Qiskit backend that holds a calibration from qiskit-ibm-runtime."""
        return _snapshot(self.backend)

    def require_size(self, qubits: int | None) -> None:
        """Refuse a name whose own size differs from the one that is needed."""
        if self.size is not None and qubits not in (None, self.size):
            raise InputError(
                f"{self.text} names {self.size} qubits, but {qubits} are needed. Give the name "
                f"{self.backend} alone."
            )

    @cached_property
    def patch(self) -> Patch | None:
        """The best qubits of a snapshot with their errors, or None for any other layout."""
        if not self.is_ibm:
            return None
        with located(f"layout {self.text!r}"):
            if self.is_hardware:
                raise InputError(
                    "live backends cannot be named here. Use a snapshot such as fake_fez, or "
                    "pass the backend object to qbrink.best_patch."
                )
            return best_patch(self.snapshot(), self.size)

    @cached_property
    def _built_in(self) -> Layout | None:
        with located(f"layout {self.text!r}"):
            return named_layout(self.text)

    @cached_property
    def layout(self) -> Layout:
        """The built-in layout, a snapshot's, or that in the file."""
        if self.patch:
            return self.patch.processor.layout
        if self._built_in:
            return self._built_in
        path = self.folder / os.path.expanduser(self.text)
        # Unlike those of Path, these raise nothing for a name that cannot be a file's.
        if not os.path.isfile(path):
            raise InputError(
                f"layout {self.text!r} is no built-in name, and there is no file {path}. Give a "
                f"JSON file or a name such as {NAME_EXAMPLES}, fake_fez or fake_fez-16."
            )
        return read_layout(path)

    @property
    def errors(self) -> Noise | None:
        """A snapshot's calibration or a chip's published errors, on the qubits of `layout`."""
        if self.patch:
            return self.patch.noise
        return self.published.noise if self.published else None

    def processor(
        self, gate: Any, coupler_gates: dict[Pair, Any] | None, one_qubit_gates: str
    ) -> Processor:
        """Return the layout with gates. With no gate named it is the default, or a snapshot's."""
        native = self.patch.processor if self.patch else Processor(self.layout, self.default_gate)
        if gate is None:
            gate = native.gate
            replaced = {frozenset(pair) for pair in coupler_gates or ()}
            kept = {k: v for k, v in native.coupler_gates.items() if frozenset(k) not in replaced}
            coupler_gates = kept | (coupler_gates or {})
        return Processor(
            native.layout, gate, coupler_gates=coupler_gates, one_qubit_gates=one_qubit_gates
        )


def resolve_name(name: str, folder: Path = Path()) -> ResolvedName:
    """Return what a name stands for. Letter case and spaces around it matter only for files.

    >>> found = resolve_name(" Fake_Fez-20")
    >>> found.backend, found.size, found.is_hardware
    ('fake_fez', 20, False)
    """
    text = name.strip()
    match = _IBM_NAME.fullmatch(text)
    return ResolvedName(
        text=text,
        folder=folder,
        backend=(match[1] if match else text).lower(),
        size=int(match[2]) if match and match[2] else None,
        is_ibm=bool(match),
    )


@lru_cache(maxsize=8)
def _snapshot(name: str) -> Any:
    return fake_backend(name, IMAGINED)


def load_layout(name_or_file: str | PathLike[str]) -> Layout:
    """Return a layout of qubits and couplers, by its name or from a file.

    Args:
        name_or_file: A built-in name such as "grid-4x4-ACBD", a snapshot of an IBM backend such as
            "fake_fez-16" for its best 16 qubits, or the path of a JSON file. A string is tried as a
            name first, and a `Path` is always a file.

    Returns:
        The `Layout`, whose layers of couplers are applied in turn, one in each cycle.

    >>> load_layout("ring-6").period
    2
    """
    if not isinstance(name_or_file, str):
        return read_layout(Path(name_or_file))
    return resolve_name(name_or_file).layout


def best_patch(backend: Any, qubits: int | None = None) -> Patch:
    """Return the connected set of working qubits with the least error that a beam search finds.

    Args:
        backend: A Qiskit backend; the name of a snapshot of an IBM calibration, such as "fake_fez"
            or "fake_fez-20"; or the name of a chip with published errors, such as "sycamore-70".
        qubits: The number of qubits in the patch. By default it is the size in a snapshot's name,
            or else that of the largest connected set: the whole device, less the qubits that are
            broken or that broken couplers cut off.

    Returns:
        A `Patch`, with the processor and the noise of those qubits, renumbered from 0, and the
        device's own number for each.

    >>> best_patch("fake_manila", 3).physical_qubits
    (2, 3, 4)
    """
    if qubits is not None:
        qubits = whole_number(qubits, "the size of a patch", 2, MOST_QUBITS)
    if isinstance(backend, str):
        name = resolve_name(backend)
        if name.published:
            calibration = name.published.calibration_on(name.layout)
            return patch_of(calibration, name.text, qubits, name.layout)
        name.require_size(qubits)
        return best_patch(name.snapshot(), qubits or name.size)
    if not hasattr(getattr(backend, "target", None), "num_qubits"):
        raise InputError(f'{backend!r} is no backend. Pass an instance, or a name like "fake_fez".')
    calibration = calibration_of(backend)
    return with_coordinates(patch_of(calibration, backend.name, qubits), calibration, backend)
