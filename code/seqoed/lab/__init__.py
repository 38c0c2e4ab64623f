"""A study: one lab's settings and measurements, and what follows from them.

Start with `study`. `schema` lists the keys of its file, `study_values` converts them, and
`experiments` gathers the runs. `diagnostics` and `phases` check the fit, `next_runs` designs the
next batch, and `compare_strategies` tries whole campaigns on a `simulated_lab`.
"""
