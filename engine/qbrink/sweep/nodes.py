"""The nodes that can take work now."""

from dataclasses import dataclass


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
