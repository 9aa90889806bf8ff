"""qbrink: large-scale analysis of noisy quantum circuits.

The names listed here are the whole public API. Everything in submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qbrink.averages.average import AverageXeb, average_xeb
    from qbrink.averages.transition import Transition, critical_noise
    from qbrink.benchmarks.haar import QuesTheory, QuesTimes, ques_theory, ques_times
    from qbrink.benchmarks.linpack import Linpack
    from qbrink.benchmarks.qetu.circuits import qetu_circuit
    from qbrink.benchmarks.qetu.preparation import Scaling
    from qbrink.benchmarks.racbem import Racbem
    from qbrink.benchmarks.scores import Ques, ques_shots
    from qbrink.benchmarks.targets import Comparison
    from qbrink.circuits.circuit import Circuit
    from qbrink.circuits.circuit_files import read_circuit
    from qbrink.circuits.ensembles import boixo_circuit, random_circuit
    from qbrink.circuits.hamiltonian_files import read_hamiltonian
    from qbrink.circuits.hamiltonians import heisenberg_hamiltonian, ising_hamiltonian
    from qbrink.circuits.layout import Layout
    from qbrink.circuits.noise import Noise
    from qbrink.circuits.noisy_circuit import GateNoise
    from qbrink.circuits.processor import Processor
    from qbrink.circuits.sample_files import read_samples
    from qbrink.circuits.samples import Samples
    from qbrink.devices.device import Device
    from qbrink.devices.jobs.results import StoredJob, stored_jobs
    from qbrink.devices.live import ibm_device
    from qbrink.devices.loading import load_device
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
    from qbrink.qsp.chebyshev import chebyshev_series, jacobi_anger
    from qbrink.qsp.evolution import evolution_phases
    from qbrink.qsp.minimax import Approximation, bounded_minimax, remez
    from qbrink.qsp.phases import Phases
    from qbrink.qsp.solving import find_phases
    from qbrink.randomness.certify import Randomness, certify_randomness, check_samples
    from qbrink.randomness.checks import SampleCheck, truncated_xeb_variance
    from qbrink.randomness.entropy import EntropyBounds, entropy_bounds
    from qbrink.randomness.extraction import extract_bits
    from qbrink.randomness.hamming import close_chance, hamming_filter
    from qbrink.randomness.repeats import RepeatStatistics, repeat_statistics
    from qbrink.simulate.amplitudes import amplitudes
    from qbrink.studies.assessment.command import Assessment, assess
    from qbrink.studies.campaign.commands import (
        analyse_campaign,
        campaign_status,
        cancel_campaign,
        run_campaign,
        tick_campaign,
    )
    from qbrink.studies.campaign.outputs import CampaignStatus
    from qbrink.studies.campaign.planning import CampaignPlan
    from qbrink.studies.energy_search import Bisection, bisect_energy
    from qbrink.studies.ground_states import GroundState, prepare_ground_state
    from qbrink.studies.linear_algebra import (
        measure_linpack,
        random_racbem,
        spectral_measure,
        thermal_energy,
        time_series,
    )
    from qbrink.studies.merging import merge_results
    from qbrink.studies.outputs import Status, export_tables, task_status, write_report
    from qbrink.studies.ques import measure_ques, ques_circuits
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
    "Approximation",
    "Assessment",
    "AverageXeb",
    "Bisection",
    "BondNeeded",
    "CampaignPlan",
    "CampaignStatus",
    "Circuit",
    "Comparison",
    "ContractionCost",
    "Convergence",
    "Decay",
    "Device",
    "Entanglement",
    "EntropyBounds",
    "Estimate",
    "Fidelities",
    "FidelityBounds",
    "FrugalSamples",
    "GateNoise",
    "GroundState",
    "InputError",
    "IsingModel",
    "Layout",
    "Linpack",
    "Machine",
    "MpsResult",
    "Noise",
    "NoisyResult",
    "Patch",
    "Phases",
    "Plan",
    "PorterThomas",
    "Prediction",
    "Processor",
    "Ques",
    "QuesTheory",
    "QuesTimes",
    "Racbem",
    "Randomness",
    "RepeatStatistics",
    "RunError",
    "SampleCheck",
    "Samples",
    "Scaling",
    "Status",
    "StoredJob",
    "Transition",
    "XebResult",
    "amplitudes",
    "analyse_campaign",
    "assess",
    "average_xeb",
    "best_patch",
    "bisect_energy",
    "boixo_circuit",
    "bond_needed",
    "bounded_minimax",
    "campaign_status",
    "cancel_campaign",
    "certify_randomness",
    "chebyshev_series",
    "check_samples",
    "close_chance",
    "contraction_cost",
    "critical_noise",
    "entanglement",
    "entropy_bounds",
    "evolution_phases",
    "export_tables",
    "extract_bits",
    "find_phases",
    "fit_decay",
    "frugal_samples",
    "hamming_filter",
    "heisenberg_hamiltonian",
    "ibm_device",
    "ising_hamiltonian",
    "ising_model",
    "jacobi_anger",
    "load_device",
    "load_layout",
    "measure_linpack",
    "measure_ques",
    "measure_xeb",
    "merge_results",
    "plan_task",
    "porter_thomas",
    "predict_xeb",
    "prepare_ground_state",
    "qetu_circuit",
    "ques_circuits",
    "ques_shots",
    "ques_theory",
    "ques_times",
    "random_circuit",
    "random_racbem",
    "read_circuit",
    "read_contraction",
    "read_hamiltonian",
    "read_samples",
    "remez",
    "repeat_statistics",
    "run_campaign",
    "run_task",
    "simulate_mps",
    "simulate_noisy",
    "spectral_measure",
    "stored_jobs",
    "task_status",
    "task_template",
    "thermal_energy",
    "tick_campaign",
    "time_series",
    "truncated_xeb_variance",
    "write_report",
]

# Loaded on first use, so that `qbrink --help` waits for none of Numba, Ray or Qiskit.
_MODULES = {
    "averages.average": ("AverageXeb", "average_xeb"),
    "averages.transition": ("Transition", "critical_noise"),
    "benchmarks.haar": ("QuesTheory", "QuesTimes", "ques_theory", "ques_times"),
    "benchmarks.linpack": ("Linpack",),
    "benchmarks.qetu.circuits": ("qetu_circuit",),
    "benchmarks.qetu.preparation": ("Scaling",),
    "benchmarks.racbem": ("Racbem",),
    "benchmarks.scores": ("Ques", "ques_shots"),
    "benchmarks.targets": ("Comparison",),
    "circuits.circuit": ("Circuit",),
    "circuits.circuit_files": ("read_circuit",),
    "circuits.ensembles": ("boixo_circuit", "random_circuit"),
    "circuits.hamiltonian_files": ("read_hamiltonian",),
    "circuits.hamiltonians": ("heisenberg_hamiltonian", "ising_hamiltonian"),
    "circuits.layout": ("Layout",),
    "circuits.noise": ("Noise",),
    "circuits.noisy_circuit": ("GateNoise",),
    "circuits.processor": ("Processor",),
    "circuits.sample_files": ("read_samples",),
    "circuits.samples": ("Samples",),
    "devices.device": ("Device",),
    "devices.jobs.results": ("StoredJob", "stored_jobs"),
    "devices.live": ("ibm_device",),
    "devices.loading": ("load_device",),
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
    "qsp.chebyshev": ("chebyshev_series", "jacobi_anger"),
    "qsp.evolution": ("evolution_phases",),
    "qsp.minimax": ("Approximation", "bounded_minimax", "remez"),
    "qsp.phases": ("Phases",),
    "qsp.solving": ("find_phases",),
    "randomness.certify": ("Randomness", "certify_randomness", "check_samples"),
    "randomness.checks": ("SampleCheck", "truncated_xeb_variance"),
    "randomness.entropy": ("EntropyBounds", "entropy_bounds"),
    "randomness.extraction": ("extract_bits",),
    "randomness.hamming": ("close_chance", "hamming_filter"),
    "randomness.repeats": ("RepeatStatistics", "repeat_statistics"),
    "simulate.amplitudes": ("amplitudes",),
    "studies.assessment.command": ("Assessment", "assess"),
    "studies.campaign.commands": (
        "analyse_campaign",
        "campaign_status",
        "cancel_campaign",
        "run_campaign",
        "tick_campaign",
    ),
    "studies.campaign.outputs": ("CampaignStatus",),
    "studies.campaign.planning": ("CampaignPlan",),
    "studies.energy_search": ("Bisection", "bisect_energy"),
    "studies.ground_states": ("GroundState", "prepare_ground_state"),
    "studies.linear_algebra": (
        "measure_linpack",
        "random_racbem",
        "spectral_measure",
        "thermal_energy",
        "time_series",
    ),
    "studies.merging": ("merge_results",),
    "studies.outputs": ("Status", "export_tables", "task_status", "write_report"),
    "studies.ques": ("measure_ques", "ques_circuits"),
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
