"""Near-uniform bits from random-circuit samples.

Equations are those of Morvan et al., "Phase transition in Random Circuit Sampling", App. G.
"""
