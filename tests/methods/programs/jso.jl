# A solver of JuliaSmoothOptimizers, which gives NLPModels' own counts as its stats.
using JSOSolvers, NLPModels, Percival

function solve(problem; solver="percival")
    model = Cutebench.nlp(problem)
    found = solver == "percival" ? percival(model; max_iter=30, max_eval=2000) : lbfgs(model)
    J, H = jac(model, found.solution), hess(model, found.solution, ones(problem.m))
    stats = (
        n_f=neval_obj(model),
        n_g=neval_grad(model),
        n_c=neval_cons_nln(model),
        n_jac=neval_jac_nln(model),
        n_jprod=neval_jprod_nln(model) + neval_jtprod_nln(model),
        n_hess=neval_hess(model),
        n_hprod=neval_hprod(model),
        Jx=sum(J * found.solution),
        xHx=found.solution' * H * found.solution,
    )
    Cutebench.Result(found.solution; stats)
end
