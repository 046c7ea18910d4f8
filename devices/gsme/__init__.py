"""The gas meter (GSME).

`device` assembles it. `use_cases` executes its commands, with `actions` and `event_settings`.
`waking` decides when its radio is on, and `reporting` is what it then tells its mirror.
"""
