"""From a table as someone saved it to numbers in SI units.

Start with `measurements`, which calls the others in turn: `formats` turns text or a workbook into
cells, `find_table` finds the table among them, `headers` says what each column is, and `numerals`
and `units` read the cells. A new file format goes into `formats`.
"""
