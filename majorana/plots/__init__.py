"""Figures. They are drawn without pyplot, so no window opens and no global state changes.

Start at `comparison`, which has `panels` lay out what `curves` draws. `legends`, `ticks` and `page` fit the text to
any size, `style` has the colours and markers, and `options` what a user may set.
"""
