# penalty.py in Julia.

function dot(a, b)
    total = 0.0
    for k in eachindex(a)
        total += a[k] * b[k]
    end
    total
end

function solve(problem; penalty=10.0)
    x, y, step, updates = problem.x0, problem.multipliers0, 1e-3, 0
    last_x, last_g, has_last = x, x, false
    while true
        c = constraints(problem, x) - problem.c_lower
        g = gradient(problem, x) + jacobian_transpose_product(problem, x, y + penalty * c)
        stop = should_stop(problem, x)
        if stop !== nothing
            return Cutebench.Result(x; claimed=stop == :solved, message="stopped", stats=(; updates))
        end
        curvature = dot(x - last_x, g - last_g)
        if has_last && curvature > 0
            step = dot(x - last_x, x - last_x) / curvature
        end
        last_x, last_g, has_last = x, g, true
        if dot(g, g) <= dot(c, c)
            y, updates, has_last = y + penalty * c, updates + 1, false
        end
        x = x - step * g
    end
end
