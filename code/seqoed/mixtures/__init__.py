"""The thermodynamics of a binary mixture.

Start with `vle`, which joins an `activity` model and two `vapor_pressure` equations into a `Model`.
`substances` looks them up, `mixture` puts a study's choices together, and `case_study` is the
paper's.
"""
