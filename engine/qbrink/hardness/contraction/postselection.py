"""What an attacker gains by keeping only the likeliest bitstrings of a low-fidelity simulation.

A share F of the slices gives the amplitudes a' = sqrt(F) a + sqrt(1 - F) b, where a are the ideal
ones and b independent ones, both Gaussian. So x = 2^n |a|^2 has the mean 1 + F (x' - 1) for a
given x' = 2^n |a'|^2, and the x' are exponential. The N largest of M such numbers have the mean
1 + H(M) - H(N), where H(m) = 1 + 1/2 + ... + 1/m. Their linear XEB is thus F (H(M) - H(N)).
"""

import scipy


def postselection_gain(samples: int, candidates: int) -> float:
    """Return XEB over fidelity if the likeliest `samples` are kept of `candidates` times as many.

    >>> round(postselection_gain(1, 4), 6), round(postselection_gain(10**6, 10), 4)
    (1.083333, 2.3026)
    """
    most, kept = scipy.special.digamma([float(samples * candidates + 1), float(samples + 1)])
    return float(most - kept)
