"""The host's one account of a route: its times, its cost and the constraints that it violates.

`route.py` is the way in.
"""
