"""The thermodynamics of a binary mixture.

Start with `vle`, which joins an `activity` model and two `vapor_pressure` equations into a `Model`.
`mixture` puts a study's choices together, and `case_study` is the paper's. `virial` is a real
vapor. `substances` looks constants up, with `names`, `shorthand`, `families` and `correlations`.
`consistency` tests measured data, with the fit in `barker`. `unifac` guesses parameters.
"""
