"""The SMETS1 Service Provider, and the migration of SMETS1 homes into the DCC.

provider takes each request from the DUIS service, and instructions makes a command of it.
electricity and gas put the device's response into XML, which messages signs and posts. ledger
holds what a SMETS2 device would hold itself. migration brings a home in.

Clause numbers are those of the SMETS1 Supporting Requirements, unless a module says otherwise.
"""
