"""The electricity meter (ESME).

`device` assembles it. `remote` joins it to GBCS, through the table of DLMS `objects`.
"""
