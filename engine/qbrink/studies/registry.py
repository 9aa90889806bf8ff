"""Every kind of task. Task files and stores hold these names, so none may change."""

from qbrink.workflow.registry import Registry
from qbrink.workflow.study import Studies

STUDIES: Studies = Registry(
    {
        "assess": "qbrink.assessment.study:AssessStudy",
        "experiment-analysis": "qbrink.experiments.study:ExperimentAnalysis",
        "depth-scan": "qbrink.studies.averages.depth_scan:DepthScan",
        "phase-diagram": "qbrink.studies.averages.phase_diagram:PhaseDiagram",
        "size-scan": "qbrink.studies.averages.size_scan:SizeScan",
        "bisection": "qbrink.studies.benchmarks.bisection:BisectionStudy",
        "haar-convergence": "qbrink.studies.benchmarks.haar_convergence:HaarConvergenceStudy",
        "linpack": "qbrink.studies.benchmarks.linpack:LinpackStudy",
        "qetu": "qbrink.studies.benchmarks.qetu:QetuStudy",
        "query-counts": "qbrink.studies.benchmarks.query_counts:QueryCountsStudy",
        "ques": "qbrink.studies.benchmarks.ques:QuesStudy",
        "ques-hardness": "qbrink.studies.benchmarks.ques_hardness:QuesHardnessStudy",
        "spectral-measure": "qbrink.studies.benchmarks.spectral_measure:SpectralMeasureStudy",
        "thermal-energy": "qbrink.studies.benchmarks.thermal_energy:ThermalEnergyStudy",
        "time-series": "qbrink.studies.benchmarks.time_series:TimeSeriesStudy",
        "bond-dimension": "qbrink.studies.hardness.bond_dimension:BondDimensionStudy",
        "contraction": "qbrink.studies.hardness.contraction:ContractionStudy",
        "contraction-cost": "qbrink.studies.hardness.contraction_cost:ContractionCostStudy",
        "entanglement": "qbrink.studies.hardness.entanglement:EntanglementStudy",
        "experiments": "qbrink.studies.hardness.experiments:ExperimentsStudy",
        "mps-truncation": "qbrink.studies.hardness.mps_truncation:MpsTruncationStudy",
        "schmidt-values": "qbrink.studies.hardness.schmidt_values:SchmidtValuesStudy",
        "spoof": "qbrink.studies.hardness.spoof:SpoofStudy",
        "noisy-circuits": "qbrink.studies.xeb.noisy_circuits:NoisyCircuits",
        "porter-thomas": "qbrink.studies.xeb.porter_thomas:PorterThomasStudy",
        "single-errors": "qbrink.studies.xeb.single_errors:SingleErrors",
    }
)
