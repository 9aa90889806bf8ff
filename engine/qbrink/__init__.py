"""qbrink: large-scale analysis of noisy quantum circuits.

The names listed here are the whole public API. Everything in submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qbrink.averages.average import AverageXeb, average_xeb
    from qbrink.averages.transition import Transition, critical_noise
    from qbrink.circuits.circuit import Circuit
    from qbrink.circuits.circuit_files import read_circuit
    from qbrink.circuits.ensembles import boixo_circuit, random_circuit
    from qbrink.circuits.layout import Layout
    from qbrink.circuits.noise import Noise
    from qbrink.circuits.noisy_circuit import GateNoise
    from qbrink.circuits.processor import Processor
    from qbrink.circuits.sample_files import read_samples
    from qbrink.circuits.samples import Samples
    from qbrink.devices.names import load_layout
    from qbrink.devices.patches import Patch, best_patch
    from qbrink.errors import InputError, RunError
    from qbrink.estimate import Estimate
    from qbrink.hardness.cost import ContractionCost, contraction_cost
    from qbrink.hardness.cost_file import read_contraction
    from qbrink.hardness.entanglement import (
        BondNeeded,
        Entanglement,
        FidelityBounds,
        bond_needed,
        entanglement,
    )
    from qbrink.hardness.frugal import FrugalSamples, frugal_samples
    from qbrink.hardness.ising import IsingModel, ising_model
    from qbrink.hardness.machine import Machine
    from qbrink.hardness.mps import MpsResult, simulate_mps
    from qbrink.simulate.amplitudes import amplitudes
    from qbrink.studies.outputs import Status, export_tables, task_status, write_report
    from qbrink.studies.running import Plan, plan_task, run_task
    from qbrink.studies.task_file import task_template
    from qbrink.xeb.decay import Decay, fit_decay
    from qbrink.xeb.estimators import Fidelities
    from qbrink.xeb.measure import XebResult, measure_xeb
    from qbrink.xeb.noisy import NoisyResult, simulate_noisy
    from qbrink.xeb.porter_thomas import Convergence, PorterThomas, porter_thomas
    from qbrink.xeb.predict import Prediction, predict_xeb

__version__ = "0.1.0"

__all__ = [
    "AverageXeb",
    "BondNeeded",
    "Circuit",
    "ContractionCost",
    "Convergence",
    "Decay",
    "Entanglement",
    "Estimate",
    "Fidelities",
    "FidelityBounds",
    "FrugalSamples",
    "GateNoise",
    "InputError",
    "IsingModel",
    "Layout",
    "Machine",
    "MpsResult",
    "Noise",
    "NoisyResult",
    "Patch",
    "Plan",
    "PorterThomas",
    "Prediction",
    "Processor",
    "RunError",
    "Samples",
    "Status",
    "Transition",
    "XebResult",
    "amplitudes",
    "average_xeb",
    "best_patch",
    "boixo_circuit",
    "bond_needed",
    "contraction_cost",
    "critical_noise",
    "entanglement",
    "export_tables",
    "fit_decay",
    "frugal_samples",
    "ising_model",
    "load_layout",
    "measure_xeb",
    "plan_task",
    "porter_thomas",
    "predict_xeb",
    "random_circuit",
    "read_circuit",
    "read_contraction",
    "read_samples",
    "run_task",
    "simulate_mps",
    "simulate_noisy",
    "task_status",
    "task_template",
    "write_report",
]

# Loaded on first use, so that `qbrink --help` waits for none of Numba, Ray or Qiskit.
_MODULES = {
    "averages.average": ("AverageXeb", "average_xeb"),
    "averages.transition": ("Transition", "critical_noise"),
    "circuits.circuit": ("Circuit",),
    "circuits.circuit_files": ("read_circuit",),
    "circuits.ensembles": ("boixo_circuit", "random_circuit"),
    "circuits.layout": ("Layout",),
    "circuits.noise": ("Noise",),
    "circuits.noisy_circuit": ("GateNoise",),
    "circuits.processor": ("Processor",),
    "circuits.sample_files": ("read_samples",),
    "circuits.samples": ("Samples",),
    "devices.names": ("load_layout",),
    "devices.patches": ("Patch", "best_patch"),
    "errors": ("InputError", "RunError"),
    "estimate": ("Estimate",),
    "hardness.cost": ("ContractionCost", "contraction_cost"),
    "hardness.cost_file": ("read_contraction",),
    "hardness.entanglement": (
        "BondNeeded",
        "Entanglement",
        "FidelityBounds",
        "bond_needed",
        "entanglement",
    ),
    "hardness.frugal": ("FrugalSamples", "frugal_samples"),
    "hardness.ising": ("IsingModel", "ising_model"),
    "hardness.machine": ("Machine",),
    "hardness.mps": ("MpsResult", "simulate_mps"),
    "simulate.amplitudes": ("amplitudes",),
    "studies.outputs": ("Status", "export_tables", "task_status", "write_report"),
    "studies.running": ("Plan", "plan_task", "run_task"),
    "studies.task_file": ("task_template",),
    "xeb.decay": ("Decay", "fit_decay"),
    "xeb.estimators": ("Fidelities",),
    "xeb.measure": ("XebResult", "measure_xeb"),
    "xeb.noisy": ("NoisyResult", "simulate_noisy"),
    "xeb.porter_thomas": ("Convergence", "PorterThomas", "porter_thomas"),
    "xeb.predict": ("Prediction", "predict_xeb"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"qbrink.{module}"), name)
        raise AttributeError(f"module 'qbrink' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
