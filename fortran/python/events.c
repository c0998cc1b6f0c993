/* Carries the core's events to Python.
 *
 * An f2py callback that raises jumps over the Fortran frames and leaks what they hold. Here the
 * exception is put aside instead, the core unwinds by its own means, and Python then raises it.
 */
#include <Python.h>
#include <stdbool.h>

static _Thread_local PyObject *held_type, *held_value, *held_traceback;

static bool dispatch(int flag, int number, double value, const char *text, int length)
{
    PyObject *events = PyImport_ImportModule("pynagreg._events");
    if (!events) return false;
    PyObject *text_object = PyUnicode_DecodeLatin1(text, length, NULL);
    PyObject *result = text_object ? PyObject_CallMethod(events, "dispatch", "CidO", flag,
                                                         number, value, text_object) : NULL;
    Py_DECREF(events);
    Py_XDECREF(text_object);
    Py_XDECREF(result);
    return result != NULL;
}

/* Run signal handlers and, unless this is only a poll, the listener. False if either raised. */
bool nagreg_send_event(bool is_poll, int flag, int number, double value, const char *text,
                       int length)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    bool delivered = PyErr_CheckSignals() == 0 &&
                     (is_poll || dispatch(flag, number, value, text, length));

    if (!delivered) {
        Py_CLEAR(held_type);
        Py_CLEAR(held_value);
        Py_CLEAR(held_traceback);
        PyErr_Fetch(&held_type, &held_value, &held_traceback);
    }
    PyGILState_Release(gil);
    return delivered;
}

/* Make the exception that was put aside current again. The caller holds the GIL. */
void nagreg_restore_exception(void)
{
    PyErr_Restore(held_type, held_value, held_traceback);
    held_type = held_value = held_traceback = NULL;
}
