/* What the C interface prints goes through C's own stdout and formats. */
#include <stdio.h>
#include <string.h>

/* Fortran's own buffer for standard output would put our lines out of order with printf's. */
void nagreg_print_line(const char *text, int length)
{
    printf("%.*s\n", length, text);
}

void nagreg_print_error(const char *text, int length)
{
    fprintf(stderr, "%.*s\n", length, text);
}

/* Any other format would make printf read arguments that are not there. */
static int converts_one_double(const char *form)
{
    int conversions = 0;

    while ((form = strchr(form, '%'))) {
        if (*++form != '%') {
            form += strspn(form, "-+ #0123456789.");
            if (*form == 'l') form++;
            if (!*form || !strchr("aAeEfFgG", *form)) return 0;
            conversions++;
        }
        form++;
    }
    return conversions == 1;
}

/* The length of the field, or 0 if the format is unusable or the field has no room. */
int nagreg_format_real(const char *form, double value, char *field, int room)
{
    int length = converts_one_double(form) ? snprintf(field, (size_t)room, form, value) : 0;

    return length > 0 && length < room ? length : 0;
}
