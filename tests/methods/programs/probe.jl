# probe.py in Julia.
using LinearAlgebra: tril

total(values::AbstractVector) = sum(atan.(values) .* eachindex(values))
total(matrix::AbstractMatrix) = sum(matrix[i, j] * i / (j + 1) for (i, j) in Tuple.(keys(matrix)); init=0.0)

function solve(p; fault="")
    println("probing $(p.name) in process $(getpid())")
    x, v, w = p.x0, 1:p.n, (1:p.m) .- 1.5
    if fault != "" && p.n == 2
        for k in 1:(fault == "loop" ? typemax(Int) : 3)
            objective(p, x + [k, 0])
        end
        fault == "exit" && exit(3)
        fault == "refuse" && Cutebench.refuse("too small")
        error("no luck")
    end
    settings = [p.tol, p.max_iter, something(p.budget, 0), p.stop == :own, p.noise, p.linear_objective]
    stats = Dict(
        "name" => length(p.name),
        "settings" => total(settings),
        "of_x" => total([p.x0; p.lower; p.upper]),
        "of_c" => total([p.c_lower; p.c_upper; p.multipliers0; p.linear]),
        "f" => objective(p, x),
        "c" => total(constraints(p, x)),
        "g" => total(gradient(p, x)),
        "J" => total(jacobian(p, x)),
        "J_pattern" => total(jacobian_pattern(p)),
        "Jv" => total(jacobian_product(p, x, v)),
        "Jw" => total(jacobian_transpose_product(p, x, w)),
    )
    if p.has_hessian
        stats["H"] = total(tril(hessian(p, x, w, 0.5)'))
        stats["H_pattern"] = total(tril(hessian_pattern(p)))
        stats["Hv"] = total(hessian_product(p, x, w, v, 0.5))
    end
    if p.has_residuals
        stats["r"], stats["R"] = total(residuals(p, x)), total(residual_jacobian(p, x))
    end
    stats["stop"] = should_stop(p, x, p.max_iter) == :iteration_limit
    iterations = p.max_iter + 1
    Cutebench.Result(x .+ 1; claimed=false, message="probed: é", iterations, stats, infeasible=true)
end
