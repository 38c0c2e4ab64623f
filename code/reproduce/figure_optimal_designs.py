"""The initial design and the three optimal batches."""

from .figures import batch_rows, design_figure, save

if __name__ == "__main__":
    save(design_figure(batch_rows("init", "oed0+", "oed1+", "oed2+")), "optimal-designs")
