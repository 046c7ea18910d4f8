"""The gas use cases that a GSME, its Gas Proxy Function and the head-end have in common.

`execution` answers a command's components in turn, from `reads` and `settings`. `commands` builds
what a supplier sends. `mirrored` lists what the meter reports to the GPF.
"""
