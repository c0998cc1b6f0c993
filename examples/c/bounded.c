/* Least squares with each variable between 1 and 5, with e04pcc.
 *
 *     cc bounded.c $(pkg-config --cflags --libs nagreg) && ./a.out
 */
#include <nag.h>
#include <stdio.h>

enum { M = 6, N = 4 };

int main(void)
{
    /* e04pcc is column-major: each line here is a column of A. */
    double a[N][M] = {
        { 0.05,  0.25,  0.35,  1.75,  0.30,  0.40},
        { 0.05,  0.25,  0.35,  1.75, -0.30, -0.40},
        { 0.25,  0.05,  1.75,  0.35,  0.30,  0.40},
        {-0.25, -0.05, -1.75, -0.35,  0.30,  0.40},
    };
    double b[M] = {1, 2, 3, 4, 5, 6};
    const double bl[N] = {1, 1, 1, 1}, bu[N] = {5, 5, 5, 5};
    double x[N], w[N], rnorm;
    Integer indx[N], nfree;
    NagError fail;

    INIT_FAIL(fail);
    e04pcc(Nag_NotRegularized, M, N, a[0], M, b, bl, bu, 0.0, x, &rnorm, &nfree, w, indx, &fail);
    if (fail.code != NE_NOERROR) {
        fprintf(stderr, "%s\n", fail.message);
        return 1;
    }

    printf("Solution%9.4f%9.4f%9.4f%9.4f\n", x[0], x[1], x[2], x[3]);
    printf("Dual    %9.4f%9.4f%9.4f%9.4f\n", w[0], w[1], w[2], w[3]);
    printf("Residual%9.4f\n", rnorm);
    return 0;
}
