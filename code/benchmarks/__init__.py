"""Timings of seqoed beside the usual tools. Run them with `make bench`."""
