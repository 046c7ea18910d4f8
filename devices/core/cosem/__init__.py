"""Executing DLMS commands, and building them from the metering rules' own structures.

`executor` runs a use case's steps against a table of objects, such as `device_objects`. `commands`
builds what a supplier sends, and `conversions` serves both.
"""
