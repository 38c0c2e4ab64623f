"""The six initial experiments."""

from .figures import batch_rows, design_figure, save

if __name__ == "__main__":
    save(design_figure(batch_rows("init")), "initial-design")
