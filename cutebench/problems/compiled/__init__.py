"""From a problem's group structure to CasADi functions."""
