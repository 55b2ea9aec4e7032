"""MPS and QPS files, as HiGHS, CLP, GLPK and CPLEX write them. Records name it the sif back end."""
