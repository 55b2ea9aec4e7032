/* The cutebench client for C99 and C++. There is nothing to link.
 *
 *     #include "cutebench.h"
 *     static void solve(cutebench_problem *p, double *x) { ... }
 *     int main(void) { return cutebench_serve(solve); }
 *
 *     cutebench run -m program:command=./my-solver -p HS71
 *
 * The problem is to minimize f(x) with lower <= x <= upper and c_lower <= c(x) <= c_upper. `solve`
 * finds x0 in x, and leaves its answer there. Indices start at 0. Threads may call the functions.
 * A call past the time limit or the budget ends the process, which is started again for the next
 * problem. With -std=c99 or -std=c11, include this file before any other.
 */
#ifndef CUTEBENCH_H
#define CUTEBENCH_H

#if defined(__STRICT_ANSI__) && !defined(_POSIX_C_SOURCE) && !defined(__cplusplus)
#define _POSIX_C_SOURCE 200809L
#endif
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#ifdef __cplusplus
#include <exception>
#include <iostream>
#endif

#define CUTEBENCH_VERSION 1
#define CUTEBENCH_MOST_STATS 1000

/* What cutebench_should_stop returns. */
enum { CUTEBENCH_GO_ON, CUTEBENCH_SOLVED, CUTEBENCH_ITERATION_LIMIT, CUTEBENCH_TIME_LIMIT };

/* A sparse matrix, by rows. A pattern has no values. */
typedef struct {
    int rows, size; /* size is the number of entries */
    int *row, *column;
    double *value;
} cutebench_matrix;

typedef struct {
    /* The problem. Infinite bounds are INFINITY, and linear[i] is 1 if c[i] is linear. */
    const char *name;
    int n, m;
    const double *x0, *lower, *upper;
    const double *c_lower, *c_upper, *multipliers0, *linear;
    int linear_objective;
    int has_gradient, has_jacobian, has_hessian, has_hessian_product, has_residuals;
    double noise;

    /* The run. The budget is in values of f, or 0. stop_own is 1 under --stop own. */
    double tol;
    long max_iter, budget;
    int stop_own;
    unsigned long seed; /* srand has been called with seed + 1 */

    /* For solve to set, if it likes. -1 leaves it to the calls of cutebench_should_stop. */
    int claimed;
    long iterations;
    int infeasible; /* 1 claims that x is a point of local infeasibility */

    /* The rest is the client's own. */
    struct {
        FILE *in, *out;
        double since, *numbers, *residuals, stats[CUTEBENCH_MOST_STATS];
        char *text, *message, *names;
        size_t text_size, names_size;
        int n_stats, ending;
        cutebench_matrix jacobian, hessian, residual_jacobian;
    } own;
} cutebench_problem;

/* The transport. The functions for solvers follow it. */

enum {
    CUTEBENCH_PROBLEM_ = 1, CUTEBENCH_REPLY_, CUTEBENCH_HALT_,
    CUTEBENCH_READY_, CUTEBENCH_ANSWER_, CUTEBENCH_FAILURE_, CUTEBENCH_REFUSAL_,
    CUTEBENCH_OBJECTIVE_ = 10, CUTEBENCH_GRADIENT_, CUTEBENCH_CONSTRAINTS_, CUTEBENCH_JACOBIAN_,
    CUTEBENCH_JACOBIAN_PRODUCT_, CUTEBENCH_JACOBIAN_TRANSPOSE_PRODUCT_,
    CUTEBENCH_HESSIAN_, CUTEBENCH_HESSIAN_PRODUCT_,
    CUTEBENCH_RESIDUALS_, CUTEBENCH_RESIDUAL_JACOBIAN_,
    CUTEBENCH_JACOBIAN_PATTERN_, CUTEBENCH_HESSIAN_PATTERN_, CUTEBENCH_SHOULD_STOP_
};

static inline double cutebench_now_(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline void *cutebench_resize_(void *old, size_t bytes) {
    void *block = realloc(old, bytes + 1);
    if (!block) {
        fputs("cutebench.h: out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return block;
}

/* Begins a message. The lock is held until cutebench_end_. */
static inline void cutebench_begin_(cutebench_problem *p, int code, size_t count, size_t text) {
    flockfile(p->own.out);
    double header[5] = {CUTEBENCH_VERSION, (double)code, (double)count, (double)text,
                        cutebench_now_() - p->own.since};
    fwrite(header, sizeof(double), 5, p->own.out);
}

static inline void cutebench_end_(cutebench_problem *p) {
    p->own.since = cutebench_now_();
    funlockfile(p->own.out);
}

/* NULL stands for zeros. */
static inline void cutebench_put_(cutebench_problem *p, const double *numbers, size_t count) {
    const double zero = 0;
    if (numbers) fwrite(numbers, sizeof(double), count, p->own.out);
    else while (count--) fwrite(&zero, sizeof(double), 1, p->own.out);
}

/* The pipe closes when cutebench has no more problems. */
static inline void cutebench_read_(cutebench_problem *p, void *into, size_t bytes) {
    if (bytes && fread(into, 1, bytes, p->own.in) != bytes) exit(EXIT_SUCCESS);
}

/* Sends what has been put, and gives the count of numbers in the message that comes back. */
static inline size_t cutebench_await_(cutebench_problem *p, size_t *text) {
    double header[5];
    fflush(p->own.out);
    cutebench_read_(p, header, sizeof header);
    if (header[1] == CUTEBENCH_HALT_) exit(EXIT_SUCCESS);
    if (text) *text = (size_t)header[3];
    return (size_t)header[2];
}

/* A request of x and `size` more numbers, whose reply has a known size. */
static inline void cutebench_ask_(cutebench_problem *p, int code, const double *x,
                                  const double *more, int size, double *reply) {
    cutebench_begin_(p, code, (size_t)p->n + (size_t)size, 0);
    cutebench_put_(p, x, (size_t)p->n);
    cutebench_put_(p, more, (size_t)size);
    cutebench_read_(p, reply, sizeof(double) * cutebench_await_(p, NULL));
    cutebench_end_(p);
}

static inline int *cutebench_indices_(cutebench_problem *p, int *old, size_t count) {
    int *indices = (int *)cutebench_resize_(old, count * sizeof(int));
    for (size_t k = 0; k < count; k++) {
        double index;
        cutebench_read_(p, &index, sizeof index);
        indices[k] = (int)index;
    }
    return indices;
}

static inline const cutebench_matrix *cutebench_pattern_(cutebench_problem *p, int code, int rows,
                                                         cutebench_matrix *pattern) {
    flockfile(p->own.out);
    if (!pattern->row) {
        cutebench_begin_(p, code, 0, 0);
        size_t size = cutebench_await_(p, NULL) / 2;
        pattern->rows = rows;
        pattern->size = (int)size;
        pattern->row = cutebench_indices_(p, NULL, size);
        pattern->column = cutebench_indices_(p, NULL, size);
        cutebench_end_(p);
    }
    funlockfile(p->own.out);
    return pattern;
}

/* Values. Each result goes in the last argument, which the caller has made long enough. */

static inline double cutebench_objective(cutebench_problem *p, const double *x) {
    double f;
    cutebench_ask_(p, CUTEBENCH_OBJECTIVE_, x, NULL, 0, &f);
    return f;
}

static inline void cutebench_gradient(cutebench_problem *p, const double *x, double *g) {
    cutebench_ask_(p, CUTEBENCH_GRADIENT_, x, NULL, 0, g);
}

static inline void cutebench_constraints(cutebench_problem *p, const double *x, double *c) {
    cutebench_ask_(p, CUTEBENCH_CONSTRAINTS_, x, NULL, 0, c);
}

/* The entries that can be nonzero. Patterns are free, and last until solve returns. */
static inline const cutebench_matrix *cutebench_jacobian_pattern(cutebench_problem *p) {
    return cutebench_pattern_(p, CUTEBENCH_JACOBIAN_PATTERN_, p->m, &p->own.jacobian);
}

/* One value for each entry of the pattern. */
static inline void cutebench_jacobian(cutebench_problem *p, const double *x, double *values) {
    cutebench_ask_(p, CUTEBENCH_JACOBIAN_, x, NULL, 0, values);
}

static inline void cutebench_jacobian_product(cutebench_problem *p, const double *x,
                                              const double *v, double *product) {
    cutebench_ask_(p, CUTEBENCH_JACOBIAN_PRODUCT_, x, v, p->n, product);
}

static inline void cutebench_jacobian_transpose_product(cutebench_problem *p, const double *x,
                                                        const double *w, double *product) {
    cutebench_ask_(p, CUTEBENCH_JACOBIAN_TRANSPOSE_PRODUCT_, x, w, p->m, product);
}

/* The lower triangle. */
static inline const cutebench_matrix *cutebench_hessian_pattern(cutebench_problem *p) {
    return cutebench_pattern_(p, CUTEBENCH_HESSIAN_PATTERN_, p->n, &p->own.hessian);
}

static inline void cutebench_second_(cutebench_problem *p, int code, const double *x,
                                     const double *multipliers, const double *v, double weight,
                                     double *reply) {
    size_t n = (size_t)p->n, m = (size_t)p->m, of_v = code == CUTEBENCH_HESSIAN_ ? 0 : n;
    cutebench_begin_(p, code, n + m + of_v + 1, 0);
    cutebench_put_(p, x, n);
    cutebench_put_(p, multipliers, m);
    cutebench_put_(p, v, of_v);
    cutebench_put_(p, &weight, 1);
    cutebench_read_(p, reply, sizeof(double) * cutebench_await_(p, NULL));
    cutebench_end_(p);
}

/* Of objective_weight * f + multipliers'c, on its pattern. NULL multipliers are zeros. */
static inline void cutebench_hessian(cutebench_problem *p, const double *x,
                                     const double *multipliers, double objective_weight,
                                     double *values) {
    cutebench_second_(p, CUTEBENCH_HESSIAN_, x, multipliers, NULL, objective_weight, values);
}

static inline void cutebench_hessian_product(cutebench_problem *p, const double *x,
                                             const double *multipliers, const double *v,
                                             double objective_weight, double *product) {
    cutebench_second_(p, CUTEBENCH_HESSIAN_PRODUCT_, x, multipliers, v, objective_weight, product);
}

/* Where f is half their sum of squares. The array lasts until the next call of this function. */
static inline const double *cutebench_residuals(cutebench_problem *p, const double *x, int *count) {
    cutebench_begin_(p, CUTEBENCH_RESIDUALS_, (size_t)p->n, 0);
    cutebench_put_(p, x, (size_t)p->n);
    size_t size = cutebench_await_(p, NULL);
    p->own.residuals = (double *)cutebench_resize_(p->own.residuals, size * sizeof(double));
    cutebench_read_(p, p->own.residuals, size * sizeof(double));
    *count = (int)size;
    cutebench_end_(p);
    return p->own.residuals;
}

/* The matrix lasts until the next call of this function. */
static inline const cutebench_matrix *cutebench_residual_jacobian(cutebench_problem *p,
                                                                  const double *x) {
    cutebench_matrix *matrix = &p->own.residual_jacobian;
    double rows;
    cutebench_begin_(p, CUTEBENCH_RESIDUAL_JACOBIAN_, (size_t)p->n, 0);
    cutebench_put_(p, x, (size_t)p->n);
    size_t size = cutebench_await_(p, NULL) / 3;
    cutebench_read_(p, &rows, sizeof rows);
    matrix->rows = (int)rows;
    matrix->size = (int)size;
    matrix->row = cutebench_indices_(p, matrix->row, size);
    matrix->column = cutebench_indices_(p, matrix->column, size);
    matrix->value = (double *)cutebench_resize_(matrix->value, size * sizeof(double));
    cutebench_read_(p, matrix->value, size * sizeof(double));
    cutebench_end_(p);
    return matrix;
}

/* The run. */

/* Reports an iterate, and says why to stop, or 0 to go on. An iteration of -1 is the next one. */
static inline int cutebench_should_stop(cutebench_problem *p, const double *x, long iteration) {
    double number = (double)iteration, reason;
    cutebench_ask_(p, CUTEBENCH_SHOULD_STOP_, x, &number, 1, &reason);
    return (int)reason;
}

/* The text of an option of the method's spec, or NULL. */
static inline const char *cutebench_option(const cutebench_problem *p, const char *key) {
    const char *at = p->name + strlen(p->name) + 1;
    while (at < p->own.text + p->own.text_size) {
        const char *value = at + strlen(at) + 1;
        if (!strcmp(at, key)) return value;
        at = value + strlen(value) + 1;
    }
    return NULL;
}

static inline void cutebench_message(cutebench_problem *p, const char *message) {
    p->own.message = strcpy((char *)cutebench_resize_(p->own.message, strlen(message)), message);
}

/* The run is recorded as crashed, once solve returns. */
static inline void cutebench_fail(cutebench_problem *p, const char *message) {
    cutebench_message(p, message);
    p->own.ending = CUTEBENCH_FAILURE_;
}

/* The problem is recorded as unsupported, once solve returns. */
static inline void cutebench_refuse(cutebench_problem *p, const char *reason) {
    cutebench_message(p, reason);
    p->own.ending = CUTEBENCH_REFUSAL_;
}

/* A figure of the solver's own, for tables. */
static inline void cutebench_stat(cutebench_problem *p, const char *name, double value) {
    size_t at = 0;
    int k = 0;
    for (; k < p->own.n_stats && strcmp(p->own.names + at, name); k++)
        at += strlen(p->own.names + at) + 1;
    if (k == CUTEBENCH_MOST_STATS) return;
    if (k == p->own.n_stats) {
        p->own.names_size += strlen(name) + 1;
        p->own.names = (char *)cutebench_resize_(p->own.names, p->own.names_size);
        strcpy(p->own.names + at, name);
        p->own.n_stats++;
    }
    p->own.stats[k] = value;
}

static inline void cutebench_receive_problem_(cutebench_problem *p) {
    size_t bytes = sizeof(double) * cutebench_await_(p, &p->own.text_size);
    double *a = p->own.numbers = (double *)cutebench_resize_(NULL, bytes);
    p->name = p->own.text = (char *)cutebench_resize_(NULL, p->own.text_size);
    cutebench_read_(p, a, bytes);
    cutebench_read_(p, p->own.text, p->own.text_size);
    p->own.since = cutebench_now_();
    p->n = (int)a[0];
    p->m = (int)a[1];
    p->tol = a[2];
    p->max_iter = (long)a[3];
    p->budget = (long)a[4];
    p->stop_own = (int)a[5];
    p->has_hessian = (int)a[6];
    p->has_hessian_product = (int)a[7];
    p->has_residuals = (int)a[8];
    p->linear_objective = (int)a[9];
    p->noise = a[10];
    p->seed = (unsigned long)a[11];
    p->has_gradient = (int)a[13];
    p->has_jacobian = (int)a[14];
    p->x0 = a + 15;
    p->lower = p->x0 + p->n;
    p->upper = p->lower + p->n;
    p->c_lower = p->upper + p->n;
    p->c_upper = p->c_lower + p->m;
    p->multipliers0 = p->c_upper + p->m;
    p->linear = p->multipliers0 + p->m;
    p->claimed = -1;
    p->iterations = -1;
    p->own.ending = CUTEBENCH_ANSWER_;
}

static inline void cutebench_send_ending_(cutebench_problem *p, const double *x) {
    const char *message = p->own.message ? p->own.message : "";
    double facts[3] = {(double)p->claimed, (double)p->infeasible, (double)p->iterations};
    size_t n = (size_t)p->n, stats = (size_t)p->own.n_stats, text = strlen(message) + 1;
    int answers = p->own.ending == CUTEBENCH_ANSWER_;
    size_t names = answers ? p->own.names_size : 0;
#ifdef __cplusplus
    std::cout.flush();
    std::clog.flush();
#endif
    fflush(NULL);
    cutebench_begin_(p, p->own.ending, answers ? n + 3 + stats : 0, text + names);
    if (answers) {
        cutebench_put_(p, x, n);
        cutebench_put_(p, facts, 3);
        cutebench_put_(p, p->own.stats, stats);
    }
    fwrite(message, 1, text, p->own.out);
    if (names) fwrite(p->own.names, 1, names, p->own.out);
    cutebench_end_(p);
}

static inline void cutebench_forget_(cutebench_problem *p) {
    void *blocks[] = {
        p->own.numbers, p->own.residuals, p->own.text, p->own.message, p->own.names,
        p->own.jacobian.row, p->own.jacobian.column, p->own.hessian.row, p->own.hessian.column,
        p->own.residual_jacobian.row, p->own.residual_jacobian.column,
        p->own.residual_jacobian.value};
    FILE *in = p->own.in, *out = p->own.out;
    for (size_t k = 0; k < sizeof blocks / sizeof *blocks; k++) free(blocks[k]);
    memset(p, 0, sizeof *p);
    p->own.in = in;
    p->own.out = out;
}

/* Solves problems for as long as cutebench sends them. It returns only if it cannot begin. */
static inline int cutebench_serve(void (*solve)(cutebench_problem *p, double *x)) {
    const char *in = getenv("CUTEBENCH_READ"), *out = getenv("CUTEBENCH_WRITE");
    cutebench_problem problem, *p = &problem;
    memset(p, 0, sizeof *p);
    if (!in || !out || !(p->own.in = fopen(in, "rb")) || !(p->own.out = fopen(out, "wb"))) {
        fputs("This is a solver for cutebench: cutebench run -m program:command=PATH\n", stderr);
        return EXIT_FAILURE;
    }
    /* By lines, so that a crash or a hang leaves what was printed before it. */
    static char line[BUFSIZ];
    fflush(stdout);
    setvbuf(stdout, line, _IOLBF, sizeof line);
    cutebench_begin_(p, CUTEBENCH_READY_, 2, 0);
    cutebench_put_(p, NULL, 2);
    cutebench_end_(p);
    for (;;) {
        cutebench_receive_problem_(p);
        size_t bytes = (size_t)p->n * sizeof(double);
        double *x = (double *)memcpy(cutebench_resize_(NULL, bytes), p->x0, bytes);
        srand((unsigned)p->seed + 1);
#if defined(__cplusplus) && defined(__cpp_exceptions)
        try {
            solve(p, x);
        } catch (const std::exception &error) {
            cutebench_fail(p, error.what());
        } catch (...) {
            cutebench_fail(p, "it threw something that is no std::exception");
        }
#else
        solve(p, x);
#endif
        cutebench_send_ending_(p, x);
        free(x);
        cutebench_forget_(p);
    }
}

#endif
