"""Where an emulated meter's energy comes from. `config` lists the kinds.

`downloads` reads the files that suppliers give, and `live` follows a real meter as it runs.
"""
