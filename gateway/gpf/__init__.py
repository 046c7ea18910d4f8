"""The Gas Proxy Function, which answers for the gas meter while that sleeps.

`gpf` serves displays and the WAN from the `mirror`. The meter's reports fill that through
`mirror_endpoint`, `catching_up` fetches what they missed, and `tapping` learns the settings.
"""
