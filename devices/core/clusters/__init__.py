"""A meter as displays and switches see it: Smart Energy clusters over its state and logs.

`tables` lists every attribute and Get command, from a module for each cluster. `server` puts them
on an endpoint, and pushes the `news`. `flags` has the numbers that both ends must agree on.
"""
