"""What kind of point is it: a minimizer, a saddle, infeasible or unbounded?"""
