"""Turns a user's expression in Brownian motions into a limit law that is simulated across lanes.

The user's function runs once, on the symbolic values of ``notation``, and leaves a ``graph`` of
operations on single numbers and paths. ``calculus`` adds what Itô integrals and suprema need. Then
``grid`` chooses the points of time, ``program`` turns the graph into instructions, and ``machine``
carries them out. ``plain`` evaluates the same graph in NumPy.
"""
