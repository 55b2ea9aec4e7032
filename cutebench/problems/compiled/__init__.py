"""From a problem's group structure to fast functions: CasADi's if it is small, else NumPy's."""
