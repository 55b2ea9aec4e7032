/* Gives the least seconds, over batches, of a call for the gradient. It does the same for a copy of
 * as many bytes to a child and back, through pipes of the same size. */
#define _GNU_SOURCE
#include "cutebench.h"

#include <fcntl.h>
#include <unistd.h>

enum { BATCHES = 200 };

static void move(ssize_t (*call)(), int pipe, char *bytes, size_t size) {
    for (ssize_t done; size; bytes += done, size -= (size_t)done)
        if ((done = call(pipe, bytes, size)) <= 0) _exit(0);
}

static void solve(cutebench_problem *p, double *x) {
    int calls = atoi(cutebench_option(p, "calls")), there[2], back[2];
    size_t size = (size_t)p->n * sizeof *x;
    double *g = malloc(size), least[2] = {1e9, 1e9};
    if (pipe(there) || pipe(back)) exit(1);
#ifdef F_SETPIPE_SZ
    fcntl(there[0], F_SETPIPE_SZ, atoi(cutebench_option(p, "pipe")));
    fcntl(back[0], F_SETPIPE_SZ, atoi(cutebench_option(p, "pipe")));
#endif
    if (!fork())
        for (close(there[1]);;) move(read, there[0], (char *)g, size), move(write, back[1], (char *)g, size);
    for (int batch = 0; batch < 2 * BATCHES; batch++) {
        double start = cutebench_now_();
        for (int k = 0; k < calls; k++) {
            x[0] += 1;
            if (batch % 2) move(write, there[1], (char *)x, size), move(read, back[0], (char *)g, size);
            else cutebench_gradient(p, x, g);
        }
        double each = (cutebench_now_() - start) / calls;
        if (each < least[batch % 2]) least[batch % 2] = each;
    }
    close(there[1]);
    cutebench_stat(p, "call", least[0]);
    cutebench_stat(p, "copy", least[1]);
}

int main(void) { return cutebench_serve(solve); }
