"""The catalogue's GBZ use cases: the Zigbee commands in each, and who may send it."""

from devices.gbcs.gbz.rows import alerts, changes, reads

ROWS = tuple(sorted((*alerts.ROWS, *changes.ROWS, *reads.ROWS), key=lambda row: row.code))
