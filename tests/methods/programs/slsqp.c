/* NLopt's SLSQP, as slsqp.py calls it. */
#include "cutebench.h"

#include <math.h>
#include <nlopt.h>

typedef struct {
    cutebench_problem *p;
    int *rows;
    double *signs, *bounds;
} sides;

static double objective(unsigned n, const double *x, double *g, void *p) {
    double f = cutebench_objective(p, x);
    if (g) cutebench_gradient(p, x, g);
    return f;
}

static void constraints(unsigned count, double *result, unsigned n, const double *x, double *dense,
                        void *data) {
    const sides *s = data;
    const cutebench_matrix *pattern = cutebench_jacobian_pattern(s->p);
    double c[s->p->m], values[pattern->size + 1];
    cutebench_constraints(s->p, x, c);
    for (unsigned i = 0; i < count; i++) result[i] = s->signs[i] * (c[s->rows[i]] - s->bounds[i]);
    if (!dense) return;
    cutebench_jacobian(s->p, x, values);
    memset(dense, 0, count * n * sizeof *dense);
    for (unsigned i = 0; i < count; i++)
        for (int k = 0; k < pattern->size; k++)
            if (pattern->row[k] == s->rows[i]) dense[i * n + pattern->column[k]] = s->signs[i] * values[k];
}

static void solve(cutebench_problem *p, double *x) {
    int room = 2 * p->m + 1, rows[2][room], counts[2] = {0, 0};
    double signs[2][room], bounds[2][room], f;
    sides both[2] = {{p, rows[0], signs[0], bounds[0]}, {p, rows[1], signs[1], bounds[1]}};
    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, p->n);
    for (int i = 0; i < p->m; i++) {
        int kind = p->c_lower[i] != p->c_upper[i];
        for (int sign = 1; sign >= (kind ? -1 : 1); sign -= 2) {
            double bound = sign > 0 ? p->c_upper[i] : p->c_lower[i];
            if (isinf(bound)) continue;
            int k = counts[kind]++;
            rows[kind][k] = i, signs[kind][k] = sign, bounds[kind][k] = bound;
        }
    }
    for (int j = 0; j < p->n; j++) x[j] = fmin(fmax(x[j], p->lower[j]), p->upper[j]);
    nlopt_set_min_objective(solver, objective, p);
    nlopt_set_lower_bounds(solver, p->lower);
    nlopt_set_upper_bounds(solver, p->upper);
    if (counts[0]) nlopt_add_equality_mconstraint(solver, counts[0], constraints, &both[0], NULL);
    if (counts[1]) nlopt_add_inequality_mconstraint(solver, counts[1], constraints, &both[1], NULL);
    nlopt_set_xtol_rel(solver, 1e-14);
    nlopt_set_maxeval(solver, p->max_iter);
    p->claimed = nlopt_optimize(solver, x, &f) > 0;
    nlopt_destroy(solver);
}

int main(void) { return cutebench_serve(solve); }
