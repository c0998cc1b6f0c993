! f2py wrappers.
