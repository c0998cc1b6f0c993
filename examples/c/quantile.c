/* Five quantiles of food expenditure against income in Engel's data, with g02zkc and g02qgc.
 *
 *     cc quantile.c $(pkg-config --cflags --libs nagreg) && ./a.out < ../data/engel.csv
 */
#include <nag.h>
#include <stdio.h>

enum { N = 235, M = 1, IP = 2, NTAU = 5, LENGTH = 100 };

int main(void)
{
    const double tau[NTAU] = {0.1, 0.25, 0.5, 0.75, 0.9};
    const Integer isx[M] = {1};
    double income[N], food[N], opts[LENGTH], df;
    double b[NTAU][IP], bl[NTAU][IP], bu[NTAU][IP], ch[NTAU][IP][IP], res[NTAU][N];
    Integer iopts[LENGTH], info[NTAU];
    NagError fail;

    if (scanf("%*[^\n]") == EOF) return 1; /* the heading */
    for (int i = 0; i < N; i++) {
        if (scanf("%lf,%lf", &income[i], &food[i]) != 2) return 1;
    }

    g02zkc("Initialize = g02qgc", iopts, LENGTH, opts, LENGTH, NAGERR_DEFAULT);
    g02zkc("Return Residuals = Yes", iopts, LENGTH, opts, LENGTH, NAGERR_DEFAULT);
    g02zkc("Matrix Returned = Covariance", iopts, LENGTH, opts, LENGTH, NAGERR_DEFAULT);

    SET_FAIL(fail); /* Print any message, and return. */
    g02qgc(Nag_RowMajor, Nag_Intercept, N, M, income, M, isx, IP, food, NULL, NTAU, tau, &df, b[0],
           bl[0], bu[0], ch[0][0], res[0], iopts, opts, NULL, info, &fail);
    if (fail.code != NE_NOERROR) return 1;

    printf(" Tau    Lower Intercept    Upper    Lower    Slope    Upper\n");
    for (int l = 0; l < NTAU; l++) {
        printf("%4.2f%9.3f%10.3f%9.3f%9.3f%9.3f%9.3f\n", tau[l], bl[l][0], b[l][0], bu[l][0],
               bl[l][1], b[l][1], bu[l][1]);
    }
    printf("\nCovariances\n");
    for (int l = 0; l < NTAU; l++) {
        printf("%4.2f%12.3E%12.3E%12.3E\n", tau[l], ch[l][0][0], ch[l][1][0], ch[l][1][1]);
    }
    printf("\nResiduals of the first ten households\n");
    for (int i = 0; i < 10; i++) {
        for (int l = 0; l < NTAU; l++) printf("%12.5f", res[l][i]);
        printf("\n");
    }
    return 0;
}
