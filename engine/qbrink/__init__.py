"""qbrink: large-scale analysis of noisy quantum circuits.

The names listed here are the whole public API. Everything in submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qbrink.averages.average import AverageXeb, average_xeb
    from qbrink.averages.transition import Transition, critical_noise
    from qbrink.circuits.layout import Layout
    from qbrink.circuits.noise import Noise
    from qbrink.circuits.processor import Processor
    from qbrink.devices.names import load_layout
    from qbrink.devices.patches import Patch, best_patch
    from qbrink.errors import InputError, RunError
    from qbrink.studies.outputs import Status, export_tables, task_status, write_report
    from qbrink.studies.running import Plan, plan_task, run_task
    from qbrink.studies.task_file import task_template

__version__ = "0.1.0"

__all__ = [
    "AverageXeb",
    "InputError",
    "Layout",
    "Noise",
    "Patch",
    "Plan",
    "Processor",
    "RunError",
    "Status",
    "Transition",
    "average_xeb",
    "best_patch",
    "critical_noise",
    "export_tables",
    "load_layout",
    "plan_task",
    "run_task",
    "task_status",
    "task_template",
    "write_report",
]

# Loaded on first use, so that `qbrink --help` waits for none of Numba, Ray or Qiskit.
_MODULES = {
    "averages.average": ("AverageXeb", "average_xeb"),
    "averages.transition": ("Transition", "critical_noise"),
    "circuits.layout": ("Layout",),
    "circuits.noise": ("Noise",),
    "circuits.processor": ("Processor",),
    "devices.names": ("load_layout",),
    "devices.patches": ("Patch", "best_patch"),
    "errors": ("InputError", "RunError"),
    "studies.outputs": ("Status", "export_tables", "task_status", "write_report"),
    "studies.running": ("Plan", "plan_task", "run_task"),
    "studies.task_file": ("task_template",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"qbrink.{module}"), name)
        raise AttributeError(f"module 'qbrink' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
