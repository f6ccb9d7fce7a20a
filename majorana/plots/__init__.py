"""Figures. They are drawn without pyplot, so no window opens and no global state changes.

Start at `comparison`, which lays out the panels that `curves` draws. `style` has the colours and markers.
"""
