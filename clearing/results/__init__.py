"""What a settlement means: outcomes, the plan, bills, explanations, usage and the reserve curve.

What differs between the two kinds of market is in `pooled` and `antennas`. All these modules take
the settlement to be a sound one of its market; `clearing.audit.check_sound` checks that.
"""
