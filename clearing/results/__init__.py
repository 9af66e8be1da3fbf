"""What a settlement means: explanations, the stations' plan, their use, and the reserve curve.

These modules take the settlement to be a sound one of its market; `soundness` checks that.
"""
