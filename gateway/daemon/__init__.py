"""Puts the parts together and keeps them running: a `hub`, or a `fleet`'s head-end alone.

Around those are the `config`, the `state` folder and its `backup`, `health` and the `doctor`, the
systemd `service`, and `gpio`.
"""
