"""Journals of format 1 hold events and plans but no outcomes, so their own rules replay them.

Nothing here may change what an event does.
"""
