// Read by the C compiler ahead of all that mypyc writes. It changes no result, only the speed.
#include <Python.h>
#include <CPy.h>

// GCC takes "unlikely" for one in ten, and so the end of any long function for rarely reached.
#undef likely
#undef unlikely
#define likely(x) __builtin_expect_with_probability(!!(x), 1, 0.9999)
#define unlikely(x) __builtin_expect_with_probability(!!(x), 0, 0.9999)

// The usual case of calls that each step makes by the hundred.
__attribute__((cold, noinline)) static double other_as_double(PyObject *value) {
    return PyFloat_AsDouble(value);
}
static inline double inlined_as_double(PyObject *value) {
    return likely(PyFloat_CheckExact(value)) ? PyFloat_AS_DOUBLE(value) : other_as_double(value);
}
__attribute__((cold, noinline)) static bool other_is_number(PyObject *value) {
    return CPyFloat_Check(value);
}
static inline bool inlined_is_number(PyObject *value) {
    return likely(PyFloat_CheckExact(value)) || other_is_number(value);
}
static inline double inlined_sqrt(double x) {
    return likely(x >= 0.0) ? sqrt(x) : CPyFloat_Sqrt(x);
}
#define PyFloat_AsDouble inlined_as_double
#define CPyFloat_Check inlined_is_number
#define CPyFloat_Sqrt inlined_sqrt

// Most of the C deals with errors. Marked as rare, it is kept out of the processor's caches.
__attribute__((cold)) __typeof__(CPy_AddTraceback) CPy_AddTraceback;
__attribute__((cold)) __typeof__(CPy_AttributeError) CPy_AttributeError;
__attribute__((cold)) __typeof__(CPy_TypeErrorTraceback) CPy_TypeErrorTraceback;
__attribute__((cold)) __typeof__(CPy_TypeError) CPy_TypeError;

// A step reads some eighty parameters and members of enums, and Python's lookup of them took a
// fifth of its time. They cannot change, so each place that reads one remembers the last answer.
typedef struct {
    PyObject *owner, *name, *value;  // All owned, so that no other object can take their addresses.
} Remembered;

__attribute__((cold)) static PyTypeObject *imported_type(const char *module, const char *name) {
    PyObject *found = PyImport_ImportModule(module);
    if (found) Py_SETREF(found, PyObject_GetAttrString(found, name));
    if (!found) PyErr_Clear();
    return (PyTypeObject *)found;
}

static int is_frozen(PyObject *owner) {
    static PyTypeObject *settings, *enumeration;
    if (PyTuple_Check(owner)) return 0;  // It is, but seldom read twice.
    if (!settings) settings = imported_type("quat_control.files.schema", "Settings");
    if (!enumeration) enumeration = imported_type("enum", "EnumMeta");
    PyTypeObject *frozen = PyType_Check(owner) ? enumeration : settings;
    return frozen && PyObject_TypeCheck(owner, frozen);
}

__attribute__((noinline)) static PyObject *look_up(
    PyObject *owner, PyObject *name, Remembered *last
) {
    PyObject *value = PyObject_GetAttr(owner, name);
    if (value && is_frozen(owner)) {
        Remembered old = *last;
        *last = (Remembered){Py_NewRef(owner), Py_NewRef(name), Py_NewRef(value)};
        Py_XDECREF(old.owner);
        Py_XDECREF(old.name);
        Py_XDECREF(old.value);
    }
    return value;
}

#undef CPyObject_GetAttr
#define CPyObject_GetAttr(of, called) ({ \
    static Remembered last; \
    int known = (of) == last.owner && (called) == last.name; \
    known ? Py_NewRef(last.value) : look_up(of, called, &last); \
})
