/* Files for monitoring, and the names of enumerations. */
#ifndef NAGREG_NAGX04_H
#define NAGREG_NAGX04_H

#include "nag_types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Open a file to read (mode 0), write (1) or append (2). fileid is a value for Unit Number.
 * A null filename means standard input or output. */
void x04acc(const char *filename, Integer mode, Nag_FileID *fileid, NagError *fail);
#define nag_file_open x04acc
#define nag_open_file x04acc

void x04adc(Nag_FileID fileid, NagError *fail);
#define nag_file_close x04adc
#define nag_close_file x04adc

/* The value of a name such as "Nag_ColMajor", or -1 if nag_types.h does not have it. */
int x04nac(const char *enum_name);
#define nag_enum_name_to_value x04nac

#ifdef __cplusplus
}
#endif

#endif
