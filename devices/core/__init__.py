"""What all devices share, the CHF and GPF too.

- `device` is the GBCS side. A command goes through `command_path`, which asks `admission` and
  `counters`, and its answer leaves by `outgoing`. `common` has the use cases that all devices take.
- `membership` is the HAN side: a `member` has a radio, and a `hosted` device is on the hub's.
- `meter` runs the metering rules on a `source`, and keeps `meter_data`. Displays read that through
  `clusters`, and suppliers through `cosem` for electricity and `gbz` for gas.
- `store` is the database under each, and `time_watch` keeps the clock with the system's.
"""
