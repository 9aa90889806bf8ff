"""A small task of each kind, and how to write one as a file."""

import json

from locations import EXPERIMENT_FILES

DRAWN = {"layout": "chain-4", "depths": 2}
NOISY = {"layout": "chain-4", "error_per_cycle": 0.1}
MATRIX = {"backend": "ideal", "qubits": 1}
CHAIN = {"backend": "ideal", "qubits": 2, "hamiltonian": "ising"}
SMALL_TASKS = {
    "assess": {"backend": "sycamore-53", "qubits": 2},
    "bisection": {"device": CHAIN | {"precisions": 1}},
    "bond-dimension": {"fidelity": 0.1, "processor": DRAWN},
    "contraction": {"random_bitstrings": 2, "processor": {"layout": "chain-4", "depth": 2}},
    "contraction-cost": {"processor": [DRAWN], "machine": {}},
    "depth-scan": {"processor": NOISY},
    "entanglement": {"processor": {"layout": "chain-4", "depth": 2}},
    "experiment-analysis": {"folders": str(EXPERIMENT_FILES)},
    "experiments": {"experiment": NOISY | {"source": "A test", "depth": 2}},
    "haar-convergence": {"coupling": "linear", "qubits": 2, "layers": 2},
    "linpack": {"device": MATRIX | {"condition_numbers": 2}},
    "mps-truncation": {"processor": DRAWN | {"bonds": 2}},
    "noisy-circuits": {"processor": DRAWN | NOISY},
    "phase-diagram": {"processor": NOISY},
    "porter-thomas": {"processor": {"layout": "chain-4", "depth": 2}},
    "qetu": {"device": CHAIN},
    "query-counts": {"overlaps": 0.5, "precisions": 0.1},
    "ques": {"device": {"backend": "ideal", "qubits": 1, "degrees": 2}},
    "ques-hardness": {"qubits": 3, "times": 1},
    "schmidt-values": {"processor": DRAWN | {"bonds": 2}},
    "single-errors": {"processor": {"layout": "chain-4", "depth": 2}},
    "size-scan": {"processor": NOISY | {"layout": ["chain-4", "chain-6"]}},
    "spectral-measure": {"energies": 0.5, "device": MATRIX},
    "spoof": {"processor": DRAWN | NOISY | {"parts": [[0, 1]]}},
    "thermal-energy": {"betas": 1, "device": MATRIX},
    "time-series": {"times": 1, "device": MATRIX},
}
SMALL_CAMPAIGN_STUDIES = {
    "experiment": {
        "recipe": {
            "device_qubits": [0, 1],
            "gate": "cz",
            "layers": [[[0, 1]]],
            "groups": [{"kind": "mirror", "depth": 2, "circuits": 2, "shots": 100}],
        }
    },
    "linpack": {"qubits": 1, "condition_numbers": 2},
    "qetu": {"qubits": 2, "hamiltonian": "ising"},
    "ques": {"qubits": 1, "degrees": 2},
    "spectral-measure": {"qubits": 1, "energies": 0.5},
    "thermal-energy": {"qubits": 1, "betas": 1},
    "time-series": {"qubits": 1, "times": 1},
    "xeb": {"qubits": 2, "depths": 2},
}


def inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {inline(item)}' for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def as_toml(table):
    return "".join(f"{key} = {inline(value)}\n" for key, value in table.items())
