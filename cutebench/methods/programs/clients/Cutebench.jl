"""
The cutebench client for Julia. `cutebench run -m FILE.jl` loads it, and then FILE.jl, which defines
`solve(problem)`. A program of its own includes this file and calls `Cutebench.serve(solve)`.

The problem is to minimize f(x) with lower ≤ x ≤ upper and c_lower ≤ c(x) ≤ c_upper.
"""
module Cutebench

using Random: seed!
using SparseArrays: sparse

export objective, gradient, constraints, jacobian, jacobian_product, jacobian_transpose_product,
    hessian, hessian_product, residuals, residual_jacobian, jacobian_pattern, hessian_pattern,
    should_stop

const PROTOCOL_VERSION = 1
const PROBLEM, REPLY, HALT, READY, ANSWER, FAILURE, REFUSAL = 1:7
const OBJECTIVE, GRADIENT, CONSTRAINTS, JACOBIAN, JACOBIAN_PRODUCT, JACOBIAN_TRANSPOSE_PRODUCT,
    HESSIAN, HESSIAN_PRODUCT, RESIDUALS, RESIDUAL_JACOBIAN, JACOBIAN_PATTERN, HESSIAN_PATTERN,
    SHOULD_STOP = 10:22
const STOPS = (nothing, :solved, :iteration_limit, :time_limit)
const MOST_HESSIAN_ENTRIES = 20_000_000  # past which `nlp` offers only products by default

mutable struct Pipes
    const input::IOStream
    const output::IOStream
    const lock::ReentrantLock
    since::UInt64  # when the last message came
    halted::Bool
end

"All problems have this one type, so that a solver is compiled once."
struct Problem
    name::String
    n::Int
    m::Int
    x0::Vector{Float64}
    lower::Vector{Float64}
    upper::Vector{Float64}
    c_lower::Vector{Float64}
    c_upper::Vector{Float64}
    multipliers0::Vector{Float64}
    linear::Vector{Bool}
    linear_objective::Bool
    has_gradient::Bool
    has_jacobian::Bool
    has_hessian::Bool
    has_hessian_product::Bool
    has_residuals::Bool
    hessian_size::Int  # about how many entries it has, or 0 if that is not known
    noise::Float64
    tol::Float64
    max_iter::Int
    budget::Union{Int,Nothing}  # in values of f
    stop::Symbol  # :common or :own
    seed::Int  # Random.seed! has been called with it
    pipes::Pipes
    patterns::Dict{Int,NTuple{2,Vector{Int}}}
end

"What `solve` returns to say more than x. What is `nothing` is taken from `should_stop`."
struct Result
    solution::Vector{Float64}
    claimed::Union{Bool,Nothing}
    message::String
    iterations::Union{Int,Nothing}
    stats::Dict{String,Float64}
    infeasible::Bool  # claims a point of local infeasibility
end

function Result(x; claimed=nothing, message="", iterations=nothing, stats=(;), infeasible=false)
    figures = Dict{String,Float64}(string(name) => value for (name, value) in pairs(stats))
    Result(vec(x), claimed, string(message), iterations, figures, infeasible)
end

"Thrown by a call past the time limit or the budget."
struct Halt <: Exception end

struct Refusal <: Exception
    reason::String
end

"End the run, and have the problem recorded as unsupported."
refuse(reason) = throw(Refusal(string(reason)))

# The transport.

function send(pipes::Pipes, code::Int, numbers::Vector{Float64}, strings::Vector{String}=String[])
    text = isempty(strings) ? "" : join(replace(each, '\0' => ' ') * '\0' for each in strings)
    seconds = (time_ns() - pipes.since) / 1e9
    write(pipes.output, Float64[PROTOCOL_VERSION, code, length(numbers), sizeof(text), seconds])
    write(pipes.output, numbers)
    write(pipes.output, text)
    flush(pipes.output)
end

function receive(pipes::Pipes)
    eof(pipes.input) && exit()  # cutebench has no more problems
    header = read!(pipes.input, Vector{Float64}(undef, 5))
    numbers = read!(pipes.input, Vector{Float64}(undef, Int(header[3])))
    text = header[4] > 0 ? String(read(pipes.input, Int(header[4]))) : ""
    pipes.halted, pipes.since = header[2] == HALT, time_ns()
    numbers, text
end

function ask(problem::Problem, code::Int, numbers::Vector{Float64})
    pipes = problem.pipes
    @lock pipes.lock begin
        pipes.halted && throw(Halt())
        send(pipes, code, numbers)
        reply, _ = receive(pipes)
        pipes.halted ? throw(Halt()) : reply
    end
end

function sized(values, size::Int, name::String)::Vector{Float64}
    length(values) == size && return vec(values)
    throw(DimensionMismatch("expected $size values, got $(length(values)), for $name"))
end

ask_at(problem, code, x) = ask(problem, code, sized(x, problem.n, "x"))
ask_at(problem, code, x, more...) = ask(problem, code, vcat(sized(x, problem.n, "x"), more...))

weights(problem, multipliers) = sized(multipliers, problem.m, "the multipliers")
weights(problem, ::Nothing) = zeros(problem.m)

"The rows and the columns of a pattern's entries. The Hessian's are those of its lower triangle."
function entries(problem::Problem, code::Int)
    @lock problem.pipes.lock get!(problem.patterns, code) do
        places = Int.(ask(problem, code, Float64[])) .+ 1
        places[1:end÷2], places[end÷2+1:end]
    end
end

function symmetric(problem::Problem, values::Vector{Float64})
    rows, columns = entries(problem, HESSIAN_PATTERN)
    below = rows .> columns
    n = problem.n
    sparse([rows; columns[below]], [columns; rows[below]], [values; values[below]], n, n)
end

hessian_values(problem, x, multipliers, weight) =
    ask_at(problem, HESSIAN, x, weights(problem, multipliers), [Float64(weight)])

# The functions, under their Python names. Matrices are sparse.

objective(problem::Problem, x) = ask_at(problem, OBJECTIVE, x)[1]
gradient(problem::Problem, x) = ask_at(problem, GRADIENT, x)
constraints(problem::Problem, x) = ask_at(problem, CONSTRAINTS, x)
residuals(problem::Problem, x) = ask_at(problem, RESIDUALS, x)

jacobian(problem::Problem, x) =
    sparse(entries(problem, JACOBIAN_PATTERN)..., ask_at(problem, JACOBIAN, x), problem.m, problem.n)

jacobian_product(problem::Problem, x, v) =
    ask_at(problem, JACOBIAN_PRODUCT, x, sized(v, problem.n, "v"))

jacobian_transpose_product(problem::Problem, x, w) =
    ask_at(problem, JACOBIAN_TRANSPOSE_PRODUCT, x, sized(w, problem.m, "w"))

"Both triangles of the Hessian of objective_weight·f + multipliersᵀc."
hessian(problem::Problem, x, multipliers=nothing, objective_weight=1.0) =
    symmetric(problem, hessian_values(problem, x, multipliers, objective_weight))

function hessian_product(problem::Problem, x, multipliers, v, objective_weight=1.0)
    y, v = weights(problem, multipliers), sized(v, problem.n, "v")
    ask_at(problem, HESSIAN_PRODUCT, x, y, v, [Float64(objective_weight)])
end

function residual_jacobian(problem::Problem, x)
    reply = ask_at(problem, RESIDUAL_JACOBIAN, x)
    table = reshape(reply[2:end], :, 3)
    sparse(Int.(table[:, 1]) .+ 1, Int.(table[:, 2]) .+ 1, table[:, 3], Int(reply[1]), problem.n)
end

"A 1 at every entry that can be nonzero. Patterns are free."
jacobian_pattern(problem::Problem) =
    sparse(entries(problem, JACOBIAN_PATTERN)..., 1.0, problem.m, problem.n)

hessian_pattern(problem::Problem) =
    symmetric(problem, ones(length(entries(problem, HESSIAN_PATTERN)[1])))

"Report an iterate, and get `:solved`, `:iteration_limit`, `:time_limit`, or `nothing` to go on."
should_stop(problem::Problem, x, iteration=nothing) =
    STOPS[Int(ask_at(problem, SHOULD_STOP, x, [Float64(something(iteration, -1))])[1])+1]

# The model for JuliaSmoothOptimizers, which is defined only if NLPModels is installed.

"""
    nlp(problem; hessian_matrix)

The problem as an `AbstractNLPModel`. Its constraints are all declared nonlinear, so that one call
gives them all. With `hessian_matrix=false` it has Hessian products, and no Hessian or pattern.
"""
nlp(problem; options...) = error("Cutebench.nlp needs the package NLPModels, which is not installed")

const NLPMODELS = Base.PkgId(Base.UUID("a4795742-8479-5a88-8948-cc11e1c8c1a6"), "NLPModels")

const MODEL = quote
    struct Model <: NLPModels.AbstractNLPModel{Float64,Vector{Float64}}
        meta::NLPModels.NLPModelMeta{Float64,Vector{Float64}}
        counters::NLPModels.Counters
        problem::Problem
    end

    function nlp(p::Problem; hessian_matrix=p.has_hessian && p.hessian_size <= MOST_HESSIAN_ENTRIES)
        meta = NLPModels.NLPModelMeta{Float64,Vector{Float64}}(
            p.n; name=p.name, x0=copy(p.x0), lvar=copy(p.lower), uvar=copy(p.upper),
            ncon=p.m, y0=copy(p.multipliers0), lcon=copy(p.c_lower), ucon=copy(p.c_upper),
            nnzj=length(entries(p, JACOBIAN_PATTERN)[1]),
            nnzh=hessian_matrix ? length(entries(p, HESSIAN_PATTERN)[1]) : 0,
        )
        Model(meta, NLPModels.Counters(), p)
    end

    "Counts the call as NLPModels does."
    counted(model::Model, counter::Symbol) = (NLPModels.increment!(model, counter); model.problem)

    function structure!(model::Model, code, rows, columns)
        found = entries(model.problem, code)
        rows .= found[1]
        columns .= found[2]
        rows, columns
    end

    const V = AbstractVector
    NLPModels.obj(model::Model, x::V) = objective(counted(model, :neval_obj), x)
    NLPModels.grad!(model::Model, x::V, g::V) = g .= gradient(counted(model, :neval_grad), x)
    NLPModels.cons_nln!(model::Model, x::V, c::V) =
        c .= constraints(counted(model, :neval_cons_nln), x)
    NLPModels.jac_nln_structure!(model::Model, rows::V{<:Integer}, columns::V{<:Integer}) =
        structure!(model, JACOBIAN_PATTERN, rows, columns)
    NLPModels.jac_nln_coord!(model::Model, x::V, values::V) =
        values .= ask_at(counted(model, :neval_jac_nln), JACOBIAN, x)
    NLPModels.jprod_nln!(model::Model, x::V, v::V, product::V) =
        product .= jacobian_product(counted(model, :neval_jprod_nln), x, v)
    NLPModels.jtprod_nln!(model::Model, x::V, w::V, product::V) =
        product .= jacobian_transpose_product(counted(model, :neval_jtprod_nln), x, w)
    NLPModels.hess_structure!(model::Model, rows::V{<:Integer}, columns::V{<:Integer}) =
        structure!(model, HESSIAN_PATTERN, rows, columns)
    NLPModels.hess_coord!(model::Model, x::V, y::V, values::V; obj_weight::Real=1.0) =
        values .= hessian_values(counted(model, :neval_hess), x, y, obj_weight)
    NLPModels.hprod!(model::Model, x::V, y::V, v::V, product::V; obj_weight::Real=1.0) =
        product .= hessian_product(counted(model, :neval_hprod), x, y, v, obj_weight)
end

function define_model()
    (isdefined(Cutebench, :NLPModels) || isnothing(Base.locate_package(NLPMODELS))) && return
    Core.eval(Cutebench, :(const NLPModels = $(Base.require(NLPMODELS))))
    foreach(definition -> Core.eval(Cutebench, definition), MODEL.args)
end

# The runs.

function receive_problem(pipes::Pipes)
    a, text = receive(pipes)
    name, words... = String.(split(text, '\0')[1:end-1])
    n, m = Int(a[1]), Int(a[2])
    of_x, of_c = reshape(a[16:15+3n], n, 3), reshape(a[16+3n:end], m, 4)
    problem = Problem(
        name, n, m, of_x[:, 1], of_x[:, 2], of_x[:, 3],
        of_c[:, 1], of_c[:, 2], of_c[:, 3], of_c[:, 4],
        a[10], a[14], a[15], a[7], a[8], a[9], a[13], a[11],
        a[3], a[4], a[5] > 0 ? Int(a[5]) : nothing, a[6] > 0 ? :own : :common, a[12], pipes, Dict(),
    )
    problem, Pair{Symbol,Any}[Symbol(words[k]) => parsed(words[k+1]) for k in 1:2:length(words)]
end

parsed(text::String) =
    text in ("on", "off") ? text == "on" : something(tryparse(Int, text), tryparse(Float64, text), text)

as_result(result::Result) = result
as_result(x::AbstractArray{<:Real}) = Result(x)

"As JuliaSmoothOptimizers' results have it: `solution`, and perhaps `status` and `iter`."
function as_result(other)
    hasproperty(other, :solution) ||
        error("solve gave a $(typeof(other)), where x or a result with a `solution` was due")
    status = hasproperty(other, :status) ? other.status : nothing
    Result(
        other.solution;
        claimed=status isa Symbol ? status in (:first_order, :acceptable, :small_residual) : nothing,
        message=something(status, ""),
        iterations=hasproperty(other, :iter) ? other.iter : nothing,
        infeasible=status === :infeasible,
    )
end

"The code, the numbers and the strings of the message that ends a run."
function ending(solve, problem::Problem, options)
    result = as_result(solve(problem; options...))
    facts = [something(result.claimed, -1), result.infeasible, something(result.iterations, -1)]
    x = sized(result.solution, problem.n, "the answer")
    numbers = Float64[x; facts; collect(values(result.stats))]
    ANSWER, numbers, String[result.message; collect(keys(result.stats))]
end

"The exception, and the first line of the solver's own code that it passed through."
function described(error, trace)
    words = first(split(sprint(showerror, error; context=:limit => true), "\nStacktrace:"))
    is_solvers(frame) = isabspath(string(frame.file)) && string(frame.file) != @__FILE__
    frames = filter(is_solvers, stacktrace(trace))
    place = isempty(frames) ? "" : " ($(basename(string(frames[1].file))), line $(frames[1].line))"
    first(words, 900) * place
end

function flush_output()
    flush(stdout)
    flush(stderr)
    Libc.flush_cstdio()
end

function run_one(solve, pipes::Pipes)
    problem, options = receive_problem(pipes)
    seed!(problem.seed)
    code, numbers, strings = try
        ending(solve, problem, options)
    catch error
        if error isa Refusal
            REFUSAL, Float64[], [error.reason]
        elseif pipes.halted
            FAILURE, Float64[], ["halted"]
        else
            worked, trace = time_ns() - pipes.since, catch_backtrace()
            showerror(stderr, error, trace)
            println(stderr)
            message = described(error, trace)
            pipes.since = time_ns() - worked  # compiling the code that shows it is not solving
            FAILURE, Float64[], [message]
        end
    end
    flush_output()
    @lock pipes.lock send(pipes, code, numbers, strings)
end

const INCLUDED = abspath(PROGRAM_FILE) == @__FILE__() ? String[] : [abspath(PROGRAM_FILE)]
push!(Base.include_callbacks, (_, path) -> push!(INCLUDED, abspath(path)))

"The files and folders whose change makes a result stale, and the packages' names and versions."
function provenance()
    files = filter(isfile, INCLUDED)
    versions = ["julia", string(VERSION)]
    for (id, package) in Base.loaded_modules
        folder = pkgdir(package)
        (isnothing(folder) || isnothing(id.uuid) || startswith(folder, Sys.STDLIB)) && continue
        isfile(joinpath(folder, "src", id.name * ".jl")) || continue  # it is an extension
        push!(versions, id.name * ".jl", string(pkgversion(package)))
        is_registered = any(startswith(folder, joinpath(depot, "packages")) for depot in DEPOT_PATH)
        is_registered || push!(files, joinpath(folder, "src"))
    end
    project = Base.active_project()
    if !isnothing(project)
        append!(files, filter(isfile, [joinpath(dirname(project), "Manifest.toml")]))
    end
    unique(files), versions
end

function connect()
    haskey(ENV, "CUTEBENCH_READ") || error("this is a solver for cutebench: cutebench run -m FILE.jl")
    input, output = open(ENV["CUTEBENCH_READ"]), open(ENV["CUTEBENCH_WRITE"], "w")
    Pipes(input, output, ReentrantLock(), time_ns(), false)
end

"Solve problems for as long as cutebench sends them."
function serve(solve, pipes::Pipes=connect())
    define_model()
    files, versions = provenance()
    send(pipes, READY, Float64[1, length(files)], [files; versions])
    while true
        Base.invokelatest(run_one, solve, pipes)
    end
end

function serve_file(path::String)
    pipes = connect()
    try
        Base.include(Main, path)
        Core.eval(Main, :(@isdefined solve)) || error("it defines no function solve(problem)")
    catch error
        flush_output()
        send(pipes, FAILURE, Float64[], [sprint(showerror, error)])
        exit(1)
    end
    serve(Core.eval(Main, :solve), pipes)
end

end

if abspath(PROGRAM_FILE) == @__FILE__
    using .Cutebench
    Cutebench.serve_file(popfirst!(ARGS))
end
