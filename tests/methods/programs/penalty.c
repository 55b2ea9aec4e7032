/* penalty.py in C. */
#include "cutebench.h"

static double dot(int n, const double *a, const double *b) {
    double total = 0;
    for (int i = 0; i < n; i++) total += a[i] * b[i];
    return total;
}

static void solve(cutebench_problem *p, double *x) {
    int n = p->n, m = p->m, has_last = 0, updates = 0, stop;
    const char *option = cutebench_option(p, "penalty");
    double penalty = option ? atof(option) : 10, step = 1e-3, curvature;
    double y[m + 1], c[m + 1], w[m + 1], g[n], product[n], last_x[n], last_g[n];
    for (int i = 0; i < m; i++) y[i] = p->multipliers0[i];
    for (;;) {
        cutebench_constraints(p, x, c);
        for (int i = 0; i < m; i++) c[i] -= p->c_lower[i], w[i] = y[i] + penalty * c[i];
        cutebench_gradient(p, x, g);
        cutebench_jacobian_transpose_product(p, x, w, product);
        for (int j = 0; j < n; j++) g[j] += product[j];
        if ((stop = cutebench_should_stop(p, x, -1))) break;
        if (has_last) {
            for (int j = 0; j < n; j++) last_x[j] = x[j] - last_x[j], last_g[j] = g[j] - last_g[j];
            if ((curvature = dot(n, last_x, last_g)) > 0) step = dot(n, last_x, last_x) / curvature;
        }
        for (int j = 0; j < n; j++) last_x[j] = x[j], last_g[j] = g[j], x[j] -= step * g[j];
        if (!(has_last = !(dot(n, g, g) <= dot(m, c, c)))) {
            memcpy(y, w, sizeof y);
            updates++;
        }
    }
    p->claimed = stop == CUTEBENCH_SOLVED;
    cutebench_message(p, "stopped");
    cutebench_stat(p, "updates", updates);
}

int main(void) { return cutebench_serve(solve); }
