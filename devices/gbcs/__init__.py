"""GBCS messages, with no I/O but for key folders.

`envelope` splits and builds a message, and `protection` signs, MACs and encrypts it. `payload`
turns its payload into fields, by the layout in its row of the `catalogue`: `dlms`, `gbz` or `asn1`.
`explain` does all three, for `report` and `tree` to show. `trust`, `joining` and `replacing` are
the tables of who may do what.
"""
