"""Zigbee Smart Energy, from a radio's bytes up to a device's clusters.

A device's code makes a `node` on a `link`, and adds each `endpoint` to it. One side of a cluster
speaks through a `port` and answers through a `service`. `tunnel` and `general` are clusters that
every device has, `cbke` establishes link keys, and `radio` is all that lies below a link.
"""
