"""What an energy supplier does, as GBCS commands to a meter.

orders builds the commands and a Customer sends them. readings turns responses into plain
figures, setup sends a new meter its settings, and any_use_case sends whatever is named by code.
"""
