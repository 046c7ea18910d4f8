"""The trust centre, put together in `network`.

`formation` brings the network up, `key_table` and `admission` decide who may be on it, and `upkeep`
moves it or changes its key. `progress`, `refusals` and `traffic` are what an installer is shown.
"""
