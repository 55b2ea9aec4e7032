"""AMPL's .nl files, as David Gay's "Writing .nl Files" defines them."""
