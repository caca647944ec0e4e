"""Turns a user's expression in Brownian motions into a limit law that is simulated across lanes.

The user's function runs once, on the symbolic values of ``notation``, and leaves a ``graph`` of
operations on single numbers and paths. ``calculus`` and ``extremes`` add what Itô integrals and
suprema need. Then ``grid`` chooses the points of time, ``program`` turns the graph into
instructions, and ``machine`` carries them out. ``plain`` evaluates the same graph in NumPy.

``custom.recording`` also runs a user's function on symbols, and the two share ``custom.scope``.
They share no more, because their symbols differ. A statistic's tape holds up to millions of steps
on single numbers, in the order of the user's arithmetic, so that a replay gives the function's own
values. A functional's graph holds a few operations on whole paths, which are merged, reordered and
differentiated, so its functions and its linear algebra are written in smooth operations.
"""
