/* Set the caller's floating-point traps and flags aside. Fortran's own IEEE procedures cannot:
 * their changes are undone when the procedure that made them returns. See caller.f90. */
#include <fenv.h>
#include <stdint.h>

_Static_assert(sizeof(fenv_t) <= 8 * sizeof(int64_t), "caller_type has no room for fenv_t");

void nagreg_hold_traps(fenv_t *saved) { feholdexcept(saved); }

void nagreg_restore_traps(const fenv_t *saved) { fesetenv(saved); }
