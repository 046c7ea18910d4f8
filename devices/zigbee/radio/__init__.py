"""Below the link interface: the driver of a coprocessor, and the frames of the air.

From the bottom: a `connection` through bellows, which the `supervisor` keeps up; the `carrier` of
single frames; and the `driver` of whole messages. On that stand the hub's `coordinator_link` and a
device's `dongle_link`, whose other commands are in `coordinator` and `joiner`. `frames`, `capture`,
`rebuilt` and `dissect` show the traffic. The emulator shares `frames`, `fragments` and `discovery`.
"""
