# The whole public API. Type checkers read this file, and `__init__.py` loads names from it.

from .api.folders import (
    export_tables as export_tables,
    task_status as task_status,
    write_report as write_report,
)
from .api.tasks import (
    merge_results as merge_results,
    plan_task as plan_task,
    run_task as run_task,
    task_template as task_template,
)
from .assessment.command import Assessment as Assessment, assess as assess
from .averages.average import AverageXeb as AverageXeb, average_xeb as average_xeb
from .averages.mirror import MirrorSurvival as MirrorSurvival, mirror_survival as mirror_survival
from .averages.transition.asymptotic import (
    AsymptoticTransition as AsymptoticTransition,
    asymptotic_critical_noise as asymptotic_critical_noise,
)
from .averages.transition.critical_noise import (
    Transition as Transition,
    critical_noise as critical_noise,
)
from .benchmarks.linear_algebra.linpack import Linpack as Linpack
from .benchmarks.linear_algebra.measure import (
    measure_linpack as measure_linpack,
    random_racbem as random_racbem,
    spectral_measure as spectral_measure,
    thermal_energy as thermal_energy,
    time_series as time_series,
)
from .benchmarks.linear_algebra.racbem import Racbem as Racbem
from .benchmarks.linear_algebra.targets import Comparison as Comparison
from .benchmarks.qetu.circuits import qetu_circuit as qetu_circuit
from .benchmarks.qetu.energy_search import Bisection as Bisection, bisect_energy as bisect_energy
from .benchmarks.qetu.ground_states import (
    GroundState as GroundState,
    prepare_ground_state as prepare_ground_state,
)
from .benchmarks.qetu.preparation import Scaling as Scaling
from .benchmarks.ques.measure import measure_ques as measure_ques, ques_circuits as ques_circuits
from .benchmarks.ques.scores import Ques as Ques, ques_shots as ques_shots
from .benchmarks.ques.theory import (
    QuesTheory as QuesTheory,
    QuesTimes as QuesTimes,
    ques_theory as ques_theory,
    ques_times as ques_times,
)
from .benchmarks.rcs.survival_counts import SurvivalFit as SurvivalFit, fit_survival as fit_survival
from .campaigns.commands import (
    analyse_campaign as analyse_campaign,
    campaign_status as campaign_status,
    cancel_campaign as cancel_campaign,
    run_campaign as run_campaign,
    tick_campaign as tick_campaign,
)
from .campaigns.folder import CampaignStatus as CampaignStatus
from .campaigns.planning import CampaignPlan as CampaignPlan
from .circuits.circuit import Circuit as Circuit
from .circuits.ensembles import boixo_circuit as boixo_circuit, random_circuit as random_circuit
from .circuits.hamiltonians import (
    heisenberg_hamiltonian as heisenberg_hamiltonian,
    ising_hamiltonian as ising_hamiltonian,
)
from .circuits.layout import Layout as Layout
from .circuits.noise import Noise as Noise
from .circuits.noisy_circuit import GateNoise as GateNoise
from .circuits.processor import Processor as Processor
from .circuits.samples import Samples as Samples
from .devices.calibration.patches import Patch as Patch
from .devices.device import Device as Device
from .devices.ibm.live import ibm_device as ibm_device
from .devices.jobs.results import StoredJob as StoredJob, stored_jobs as stored_jobs
from .devices.loading import load_device as load_device
from .devices.names import best_patch as best_patch, load_layout as load_layout
from .experiments.command import (
    ExperimentResult as ExperimentResult,
    analyse_experiment as analyse_experiment,
)
from .experiments.design import design_experiment as design_experiment
from .experiments.design_files import ExperimentDesign as ExperimentDesign
from .formats.circuits.reading import read_circuit as read_circuit
from .formats.hamiltonian_text import read_hamiltonian as read_hamiltonian
from .formats.samples.reading import read_samples as read_samples
from .hardness.contraction.cost import (
    ContractionCost as ContractionCost,
    contraction_cost as contraction_cost,
    read_contraction as read_contraction,
)
from .hardness.contraction.frugal import (
    FrugalSamples as FrugalSamples,
    frugal_samples as frugal_samples,
)
from .hardness.contraction.ising import IsingModel as IsingModel, ising_model as ising_model
from .hardness.contraction.machine import Machine as Machine
from .hardness.mps.entanglement import (
    BondNeeded as BondNeeded,
    Entanglement as Entanglement,
    FidelityBounds as FidelityBounds,
    bond_needed as bond_needed,
    entanglement as entanglement,
)
from .hardness.mps.simulation import MpsResult as MpsResult, simulate_mps as simulate_mps
from .hardness.spoofing.samples import spoof_samples as spoof_samples
from .hardness.spoofing.spoof import Spoof as Spoof, spoof_xeb as spoof_xeb
from .qsp.chebyshev import chebyshev_series as chebyshev_series, jacobi_anger as jacobi_anger
from .qsp.evolution import evolution_phases as evolution_phases
from .qsp.minimax import (
    Approximation as Approximation,
    bounded_minimax as bounded_minimax,
    remez as remez,
)
from .qsp.phases import Phases as Phases
from .qsp.solving import find_phases as find_phases
from .randomness.certify import (
    Randomness as Randomness,
    certify_randomness as certify_randomness,
    check_samples as check_samples,
)
from .randomness.checks import (
    SampleCheck as SampleCheck,
    truncated_xeb_variance as truncated_xeb_variance,
)
from .randomness.entropy import EntropyBounds as EntropyBounds, entropy_bounds as entropy_bounds
from .randomness.extraction import extract_bits as extract_bits
from .randomness.hamming import close_chance as close_chance, hamming_filter as hamming_filter
from .randomness.repeats import (
    RepeatStatistics as RepeatStatistics,
    repeat_statistics as repeat_statistics,
)
from .simulate.amplitudes import amplitudes as amplitudes
from .support.errors import InputError as InputError, RunError as RunError
from .support.estimate import Estimate as Estimate
from .workflow.output_folder import Status as Status
from .workflow.planning import Plan as Plan
from .xeb.decay import Decay as Decay, fit_decay as fit_decay
from .xeb.estimators import Fidelities as Fidelities
from .xeb.measure import XebResult as XebResult, measure_xeb as measure_xeb
from .xeb.noisy import NoisyResult as NoisyResult, simulate_noisy as simulate_noisy
from .xeb.porter_thomas import (
    Convergence as Convergence,
    PorterThomas as PorterThomas,
    porter_thomas as porter_thomas,
)
from .xeb.predict import Prediction as Prediction, predict_xeb as predict_xeb

__version__: str
from .hardness.contraction.cost import cost_against_memory as cost_against_memory
from .hardness.contraction.postselected_samples import (
    PostselectedSamples as PostselectedSamples,
    postselected_samples as postselected_samples,
)
