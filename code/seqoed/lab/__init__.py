"""A study: one lab's settings and measurements, and what follows from them.

Start with `workspace`, which opens a study; `study` is its public face.

- The study file: `schema` lists its keys, and `study_values`, `accuracy`, `parameters` and
  `own_model` convert them.
- The runs: `experiments` finds the `data_files`, counts each of the `runs` once, and sorts out the
  `planned_runs`. `run_sheet` writes new ones.
- The fit: `analysis` makes it, and `diagnostics`, `mixture_checks` and `phases` examine it.
- What follows: `first_runs`, `next_runs` and `predictions`. `compare_strategies` tries whole
  campaigns on a `simulated_lab`.
"""
