"""Tariffs, calendars, registers and prepayment: pure rules, with no I/O.

A rule takes a `step`, changes its `state`, and leaves `records` and `events` for the caller. The
`engine` moves a meter through time, and calls the rules that fall due. A `profile` holds what
differs between fuels and versions of SMETS. `setup` and `tariff_file` are what people write.
"""
