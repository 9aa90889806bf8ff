"""Every kind of study in a campaign. Campaign files and journals hold these names."""

from typing import Any

from qbrink.campaigns.benchmarks.benchmark import Benchmark
from qbrink.support.errors import InputError
from qbrink.support.parameters import validated
from qbrink.workflow.registry import Registry

_HERE = "qbrink.campaigns.benchmarks"
BENCHMARKS: Registry[Benchmark] = Registry(
    {
        "experiment": f"{_HERE}.experiment:ExperimentBenchmark",
        "linpack": f"{_HERE}.linpack:LinpackBenchmark",
        "qetu": f"{_HERE}.qetu:QetuBenchmark",
        "ques": f"{_HERE}.ques:QuesBenchmark",
        "spectral-measure": f"{_HERE}.spectral_measure:SpectralMeasureBenchmark",
        "thermal-energy": f"{_HERE}.thermal_energy:ThermalEnergyBenchmark",
        "time-series": f"{_HERE}.time_series:TimeSeriesBenchmark",
        "xeb": f"{_HERE}.xeb:XebBenchmark",
    }
)


def benchmark_from(table: Any) -> Benchmark:
    """Return the checked study for a table of a campaign file or a journal."""
    kind = table.get("kind") if isinstance(table, dict) else None
    if not isinstance(kind, str):
        choices = " or ".join(f'kind = "{each}"' for each in BENCHMARKS.names)
        raise InputError(f"begin each [[study]] with {choices}")
    return validated(BENCHMARKS[kind], table)
