/* Stepwise regression on Hald's cement data, with g02buc and g02efc.
 *
 *     cc stepwise.c $(pkg-config --cflags --libs nagreg) && ./a.out
 */
#include <nag.h>
#include <stdio.h>

enum { N = 13, M = 4 };

int main(void)
{
    /* A row has the percentages of four ingredients, then the heat given off. */
    const double z[N][M + 1] = {
        {  7.0,  26.0,   6.0,  60.0,  78.5},
        {  1.0,  29.0,  15.0,  52.0,  74.3},
        { 11.0,  56.0,   8.0,  20.0, 104.3},
        { 11.0,  31.0,   8.0,  47.0,  87.6},
        {  7.0,  52.0,   6.0,  33.0,  95.9},
        { 11.0,  55.0,   9.0,  22.0, 109.2},
        {  3.0,  71.0,  17.0,   6.0, 102.7},
        {  1.0,  31.0,  22.0,  44.0,  72.5},
        {  2.0,  54.0,  18.0,  22.0,  93.1},
        { 21.0,  47.0,   4.0,  26.0, 115.9},
        {  1.0,  40.0,  23.0,  34.0,  83.8},
        { 11.0,  66.0,   9.0,  12.0, 113.3},
        { 10.0,  68.0,   8.0,  12.0, 109.4},
    };
    Integer isx[M] = {1, 1, 1, 1}; /* Every variable is a candidate. */
    const double fin = 4, fout = 2, tau = 1e-6;
    double wmean[M + 1], c[(M + 1) * (M + 2) / 2], b[M + 1], se[M + 1], sw, rsq, rms;
    Integer df;

    /* With NAGERR_DEFAULT, a failure prints its message and ends the program. */
    g02buc(Nag_RowMajor, Nag_AboutMean, N, M + 1, z[0], M + 1, NULL, &sw, wmean, c, NAGERR_DEFAULT);
    g02efc(M, N, wmean, c, sw, isx, fin, fout, tau, b, se, &rsq, &rms, &df, g02ewc, NULL,
           NAGERR_DEFAULT);

    printf("\nTerm           Estimate  Standard error\n");
    printf("Intercept%14.3E%16.3E\n", b[0], se[0]);
    for (int j = 1; j <= M; j++) {
        if (isx[j - 1] == 1) printf("Variable%2d%13.3E%16.3E\n", j, b[j], se[j]);
    }
    printf("Mean square%12.3E\n", rms);
    return 0;
}
