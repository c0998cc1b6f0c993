C     A program that declares BLAS itself, beside all of nag_library.
      PROGRAM OWN
      USE NAG_LIBRARY
      DOUBLE PRECISION X(2), DDOT
      EXTERNAL DDOT, DGEMM
      DATA X /3D0, 4D0/
      PRINT '(F4.1,F5.2)', DDOT(2, X, 1, X, 1), X01AAF(0D0)
      END
