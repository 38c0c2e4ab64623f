"""`python -m seqoed` is the `seqoed` command."""

from .commands.cli import main

if __name__ == "__main__":
    main()
