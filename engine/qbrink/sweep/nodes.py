"""The nodes that can take work now."""

from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Node:
    """A machine of the cluster, with the CPUs and bytes that it offers."""

    id: str
    name: str
    cpus: int
    memory: int


def living_nodes() -> list[Node]:
    """Return those with a CPU to offer, the most memory first."""
    import ray

    nodes = [
        Node(
            node["NodeID"],
            f"{node['NodeManagerHostname']} ({node['NodeManagerAddress']})",
            int(node["Resources"].get("CPU", 0)),
            int(node["Resources"].get("memory", 0)),
        )
        for node in ray.nodes()
        if node["Alive"]
    ]
    return sorted((n for n in nodes if n.cpus), key=lambda node: (-node.memory, node.id))


def head_address() -> str:
    """Return the HOST:PORT of the head that this program is connected to."""
    import ray

    return str(ray.get_runtime_context().gcs_address)


def is_started_here() -> bool:
    """Tell whether this program started the Ray that it is connected to, which then cannot grow."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if child.name().startswith("gcs_server"):
                return True
    return False
