"""A study: one lab's settings and measurements, and what follows from them.

Start with `workspace`, which opens a study: `schema` lists the keys of its file; `study_values`,
`accuracy`, `parameters` and `own_model` convert them; and `experiments` gathers the runs. `study`
is its public face. `analysis` fits it, and `diagnostics`, `mixture_checks` and `phases` examine the
fit. `first_runs`, `next_runs` and `predictions` say what to measure and what to expect.
`compare_strategies` tries whole campaigns on a `simulated_lab`.
"""
