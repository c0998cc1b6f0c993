/* Fail in g02buc in the manner that the argument names. Written in C89, with the older headers. */
#include <string.h>

#include <nag.h>
#include <nag_stdlib.h>
#include <nagg02.h>

#ifdef CONST_STRINGS
static void NAG_CALL handler(const char *message, int code, const char *name)
#else
static void NAG_CALL handler(char *message, int code, char *name)
#endif
{
    printf("handler %s %d %.7s\n", name, code == NE_INT_2, message);
}

int main(int argc, char **argv)
{
    double *x = NAG_ALLOC(6, double), sw, wmean[2], c[3];
    NagError fail;
    NagError *chosen = &fail;

    if (argc != 2 || !x) return 2;
    INIT_FAIL(fail);
    if (strcmp(argv[1], "print") == 0) SET_FAIL(fail);
    if (strcmp(argv[1], "handler") == 0) fail.handler = handler;
    if (strcmp(argv[1], "default") == 0) chosen = NAGERR_DEFAULT;

    printf("before\n");
    nag_sum_sqs(Nag_RowMajor, Nag_AboutMean, 3, 2, x, 1, NULL, &sw, wmean, c, chosen);
    printf("after %d\n", fail.code == NE_INT_2);
    nag_sum_sqs(Nag_RowMajor, Nag_AboutMean, 3, 2, x, 2, NULL, &sw, wmean, c, chosen);
    printf("then %" NAG_IFMT "\n", (Integer)MAX(fail.code, NE_NOERROR));
    NAG_FREE(x);
    return x != NULL;
}
