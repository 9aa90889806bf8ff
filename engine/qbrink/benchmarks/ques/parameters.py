"""The parameters of QUES, for the function, the command, the kind of task and campaigns."""

from dataclasses import dataclass, fields
from typing import Self

MOST_INSTANCES = 100_000


@dataclass(frozen=True, kw_only=True)
class QuesParameters:
    """All but the size and the degree, which a sweep varies. `measure_ques` describes each.

    The command's help shows these defaults and must not wait for pydantic, so this is a dataclass.
    """

    time: float = 1.0
    unitary: str = "quantum-volume"
    layers: int | None = None
    twirl: bool = False
    instances: int = 50
    shots: int = 1000

    @classmethod
    def gathered(cls, *tables: object) -> Self:
        """Return the values that some tables of a file have, with defaults for the others."""
        names = {each.name for each in fields(cls)}
        return cls(**{k: v for table in tables for k, v in vars(table).items() if k in names})


DEFAULTS = QuesParameters()
