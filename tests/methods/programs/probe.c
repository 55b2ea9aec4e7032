/* probe.py in C, which is also C++. */
#include "cutebench.h"

#include <math.h>
#include <signal.h>
#include <unistd.h>
#ifdef __cplusplus
#include <stdexcept>
#endif

static double total(int size, const double *values, int before) {
    double sum = 0;
    for (int k = 0; k < size; k++) sum += atan(values[k]) * (before + k + 1);
    return sum;
}

static double entries(const cutebench_matrix *a, const double *values) {
    double sum = 0;
    for (int k = 0; k < a->size; k++)
        sum += (values ? values[k] : 1) * (a->row[k] + 1) / (a->column[k] + 2);
    return sum;
}

/* Only on the problem of two variables, and after three values of f. */
static int fails(cutebench_problem *p, double *x, const char *fault) {
    if (!fault || p->n != 2) return 0;
    for (int k = 0; k < 3; k++) x[0] += 1, cutebench_objective(p, x);
    if (!strcmp(fault, "segfault")) raise(SIGSEGV);
    if (!strcmp(fault, "exit")) exit(3);
    if (!strcmp(fault, "orphan")) fork() ? exit(3) : (void)sleep(100);
    if (!strcmp(fault, "hang")) sleep(100);
    if (!strcmp(fault, "fail")) cutebench_fail(p, "no luck");
    if (!strcmp(fault, "refuse")) cutebench_refuse(p, "too small");
    while (!strcmp(fault, "loop")) x[0] += 1, cutebench_objective(p, x);
#ifdef __cplusplus
    if (!strcmp(fault, "throw")) throw std::runtime_error("no luck");
#endif
    return 1;
}

static void solve(cutebench_problem *p, double *x) {
    int n = p->n, m = p->m, count;
    double v[100], w[100], out[10000];
    double settings[] = {p->tol, (double)p->max_iter, (double)p->budget, (double)p->stop_own,
                         p->noise, (double)p->linear_objective};
    printf("probing %s in process %d\n", p->name, (int)getpid());
    if (fails(p, x, cutebench_option(p, "fault"))) return;
    for (int k = 0; k < 100; k++) v[k] = k + 1, w[k] = k - 0.5;
    cutebench_stat(p, "f", 0);
    cutebench_stat(p, "name", (double)strlen(p->name));
    cutebench_stat(p, "settings", total(6, settings, 0));
    cutebench_stat(p, "of_x", total(n, p->x0, 0) + total(n, p->lower, n) + total(n, p->upper, 2 * n));
    cutebench_stat(p, "of_c", total(m, p->c_lower, 0) + total(m, p->c_upper, m) +
                                  total(m, p->multipliers0, 2 * m) + total(m, p->linear, 3 * m));
    cutebench_stat(p, "f", cutebench_objective(p, x));
    cutebench_constraints(p, x, out);
    cutebench_stat(p, "c", total(m, out, 0));
    cutebench_gradient(p, x, out);
    cutebench_stat(p, "g", total(n, out, 0));
    cutebench_jacobian(p, x, out);
    cutebench_stat(p, "J", entries(cutebench_jacobian_pattern(p), out));
    cutebench_stat(p, "J_pattern", entries(cutebench_jacobian_pattern(p), NULL));
    cutebench_jacobian_product(p, x, v, out);
    cutebench_stat(p, "Jv", total(m, out, 0));
    cutebench_jacobian_transpose_product(p, x, w, out);
    cutebench_stat(p, "Jw", total(n, out, 0));
    if (p->has_hessian) {
        cutebench_hessian(p, x, w, 0.5, out);
        cutebench_stat(p, "H", entries(cutebench_hessian_pattern(p), out));
        cutebench_stat(p, "H_pattern", entries(cutebench_hessian_pattern(p), NULL));
        cutebench_hessian_product(p, x, w, v, 0.5, out);
        cutebench_stat(p, "Hv", total(n, out, 0));
    }
    if (p->has_residuals) {
        const double *r = cutebench_residuals(p, x, &count);
        const cutebench_matrix *jacobian = cutebench_residual_jacobian(p, x);
        cutebench_stat(p, "r", total(count, r, 0));
        cutebench_stat(p, "R", entries(jacobian, jacobian->value));
    }
    cutebench_stat(p, "stop", cutebench_should_stop(p, x, p->max_iter) == CUTEBENCH_ITERATION_LIMIT);
    for (int j = 0; j < n; j++) x[j] += 1;
    p->claimed = 0;
    p->infeasible = 1;
    p->iterations = p->max_iter + 1;
    cutebench_message(p, "probed: é");
}

int main(void) { return cutebench_serve(solve); }
