/* asl_values STUB: prints the start and the bounds as AMPL's solver library reads them, and
 * then f, c, the gradient and the Jacobian at each point on standard input.
 * asl_values STUB COPY: writes the model again, in binary. */
#include "asl.h"

static void show(const char *name, const real *values, int count, int step) {
    printf("%s", name);
    for (int k = 0; k < count; k++) printf(" %.17g", values[k * step]);
    printf("\n");
}

int main(int argc, char **argv) {
    ASL *asl = ASL_alloc(argc > 2 ? ASL_read_fg : ASL_read_pfgh);
    FILE *file = jac0dim(argv[1], (fint)strlen(argv[1]));
    want_xpi0 = 1;
    if (argc > 2) {
        fg_wread(file, 0);
        return fg_write(argv[2], NULL, ASL_write_binary);
    }
    pfgh_read(file, ASL_findgroups);
    real *values = M1alloc((n_var + n_con + nzc + 1) * sizeof(real));
    show("x0", X0, n_var, 1);
    show("lower", LUv, n_var, 2);
    show("upper", LUv + 1, n_var, 2);
    show("c_lower", LUrhs, n_con, 2);
    show("c_upper", LUrhs + 1, n_con, 2);
    for (int part = 0; part < 2; part++) {
        for (int i = 0; i < n_con; i++)
            for (cgrad *entry = Cgrad[i]; entry; entry = entry->next)
                values[entry->goff] = part ? entry->varno : i;
        show(part ? "columns" : "rows", values, nzc, 1);
    }
    while (fread(X0, sizeof(real), n_var, stdin) == (size_t)n_var) {
        fint errors[4] = {0};
        values[0] = objval(0, X0, errors);
        show("f", values, !errors[0], 1);
        conval(X0, values, errors + 1);
        show("c", values, errors[1] ? 0 : n_con, 1);
        objgrd(0, X0, values, errors + 2);
        show("gradient", values, errors[2] ? 0 : n_var, 1);
        jacval(X0, values, errors + 3);
        show("jacobian", values, errors[3] ? 0 : nzc, 1);
    }
    return 0;
}
