"""``lanes=True``: records the arithmetic of a user's function, and replays it across lanes.

Python runs the function once for each cell, on a sample of `Unknown` values. So loops, indices,
lists and helpers mean just what they mean in Python, and only the arithmetic on the data is left.
One compiled kernel replays that arithmetic for many replications at once.
"""
