"""Figures. They are drawn without pyplot, so no window opens and no global state changes.

Start at `chart`, which `comparison`, `thresholds`, `footprints` and `report` fill. `curves` draws its marks, and
`panels` lays it out. `legends`, `ticks` and `page` fit the text to any size, `style` has the colours and markers, and
`options` what a user may set.
"""
