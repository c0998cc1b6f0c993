/* Machine constants. */
#ifndef NAGREG_NAGX02_H
#define NAGREG_NAGX02_H

#include <float.h>

#define X02AJC (DBL_EPSILON / 2)
#define nag_machine_precision X02AJC

#endif
