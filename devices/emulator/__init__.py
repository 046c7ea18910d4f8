"""The emulated home.

A `home` is made from a `home_file`. Each of its devices is a `unit`, which `links` puts on a radio.
`radio` has the simulated air, the devices' stacks and the coprocessor that the hub drives.
"""
