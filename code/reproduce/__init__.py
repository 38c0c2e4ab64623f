"""The paper's results, tables and figures. The Makefile runs each module as a script."""
