/* BLAS and LAPACK symbols for the core, forwarded to the functions that SciPy exports to Cython.
 *
 * Every argument is a pointer. The lengths that Fortran appends for characters are not needed.
 */
#include <Python.h>
#include <stdbool.h>

/* Each routine of common/blas_lapack.f90, with its number of arguments. */
#define FORWARDED(ROUTINE, FUNCTION) \
    ROUTINE(dswap, 5) \
    ROUTINE(dgemv, 11) \
    ROUTINE(dtrmv, 8) \
    ROUTINE(dtrsv, 8) \
    ROUTINE(dgemm, 13) \
    ROUTINE(dsyrk, 10) \
    ROUTINE(dtrmm, 11) \
    ROUTINE(dtrsm, 11) \
    ROUTINE(dpotrf, 5) \
    ROUTINE(dpotrs, 8) \
    ROUTINE(dpstrf, 9) \
    ROUTINE(dtrtri, 6) \
    ROUTINE(dgetrf, 6) \
    ROUTINE(dgetri, 7) \
    ROUTINE(dgeqp3, 9) \
    ROUTINE(dgeqrt, 9) \
    ROUTINE(dgemqrt, 14) \
    ROUTINE(dtpqrt, 12) \
    ROUTINE(dtpmqrt, 17) \
    ROUTINE(dlarfg, 5) \
    ROUTINE(dlarf, 9) \
    ROUTINE(dlasrt, 4) \
    ROUTINE(dgesvd, 14) \
    ROUTINE(dsygv, 12) \
    FUNCTION(dnrm2, 3)

#define ARGS1(T) T a1
#define ARGS2(T) ARGS1(T), T a2
#define ARGS3(T) ARGS2(T), T a3
#define ARGS4(T) ARGS3(T), T a4
#define ARGS5(T) ARGS4(T), T a5
#define ARGS6(T) ARGS5(T), T a6
#define ARGS7(T) ARGS6(T), T a7
#define ARGS8(T) ARGS7(T), T a8
#define ARGS9(T) ARGS8(T), T a9
#define ARGS10(T) ARGS9(T), T a10
#define ARGS11(T) ARGS10(T), T a11
#define ARGS12(T) ARGS11(T), T a12
#define ARGS13(T) ARGS12(T), T a13
#define ARGS14(T) ARGS13(T), T a14
#define ARGS15(T) ARGS14(T), T a15
#define ARGS16(T) ARGS15(T), T a16
#define ARGS17(T) ARGS16(T), T a17

#define DEFINE_ROUTINE(name, count) \
    static void (*scipy_##name)(ARGS##count(void *)); \
    void name##_(ARGS##count(void *)) { scipy_##name(ARGS##count()); }
#define DEFINE_FUNCTION(name, count) \
    static double (*scipy_##name)(ARGS##count(void *)); \
    double name##_(ARGS##count(void *)) { return scipy_##name(ARGS##count()); }

FORWARDED(DEFINE_ROUTINE, DEFINE_FUNCTION)

/* True if the C `signature` has `count` arguments, each a pointer to char, int or double.
 * From 1.18, SciPy can be built with 64-bit integers, which would overrun ours. */
static bool is_expected(const char *signature, int count)
{
    for (const char *at = strchr(signature, '('); at; at = strchr(at + 1, ','), count--) {
        const char *type = at + 1 + (at[1] == ' '), *end = strstr(type, " *");
        if (!end) return false;
        bool is_double = strncmp(end - 2, "_d", 2) == 0 || strncmp(type, "double *", 8) == 0;
        if (!is_double && strncmp(type, "int *", 5) && strncmp(type, "char *", 6)) return false;
    }
    return count == 0;
}

/* The function `name` of SciPy's BLAS or LAPACK, or NULL with an exception set. */
static void *find_in_scipy(const char *name, int count)
{
    static const char *const modules[] = {"scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"};

    for (int i = 0; i < 2; i++) {
        PyObject *module = PyImport_ImportModule(modules[i]);
        if (!module) return NULL;
        PyObject *table = PyObject_GetAttrString(module, "__pyx_capi__");
        Py_DECREF(module);
        if (!table) return NULL;
        PyObject *capsule = PyDict_GetItemString(table, name);
        Py_DECREF(table); /* The module keeps it alive. */
        if (!capsule) continue;
        const char *signature = PyCapsule_GetName(capsule);
        if (!signature) break;
        if (is_expected(signature, count)) return PyCapsule_GetPointer(capsule, signature);
        return PyErr_Format(PyExc_ImportError,
                            "pynagreg needs a SciPy whose Cython BLAS has 32-bit integers, but "
                            "this one's %s is %s. Install a wheel from PyPI: "
                            "pip install --force-reinstall --only-binary scipy scipy",
                            name, signature);
    }
    return PyErr_Format(PyExc_ImportError, "SciPy does not export %s", name);
}

/* Called once, at import. Returns 0 with an exception set on failure. */
int nagreg_bind_scipy(void)
{
#define BIND(name, count) if (!(scipy_##name = find_in_scipy(#name, count))) return 0;
    FORWARDED(BIND, BIND)
    return 1;
}
