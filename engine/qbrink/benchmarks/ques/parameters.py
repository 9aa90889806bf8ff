"""The parameters of QUES, for the function, the command, the kind of task and campaigns."""

from pydantic import Field

from qbrink.support.limits import MOST_SHOTS
from qbrink.support.parameters import Spec, Word

MOST_INSTANCES = 100_000


class QuesParameters(Spec):
    """All but the size and the degree, which a sweep varies. `measure_ques` describes each."""

    time: float = 1.0
    unitary: Word = "quantum-volume"
    layers: int | None = None
    twirl: bool = False
    instances: int = Field(50, ge=2, le=MOST_INSTANCES)
    shots: int = Field(1000, ge=1, le=MOST_SHOTS)


DEFAULTS = QuesParameters.model_construct()
