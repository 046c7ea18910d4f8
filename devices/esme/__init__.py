"""The electricity meter (ESME).

`device` assembles it. `remote` joins it to GBCS, through the table of DLMS `objects`.
`second_element` is what displays see of a twin-element meter's other half.
"""
