"""The `seqoed` command: everything that prints or draws.

Start with `cli`. `views` turns results into tables and JSON, which the `terminal` and the `report`
show. `new_study` writes the files of `seqoed init`.
"""
